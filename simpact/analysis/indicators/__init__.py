"""The core model's indicators, by topic, and the catalogue of all indicators."""

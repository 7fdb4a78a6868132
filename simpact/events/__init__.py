"""The core of the continuous-time model, which every run has: one module for each event."""

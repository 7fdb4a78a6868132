"""A run of a FastSTI model: planned, under way or paused."""

"""A run of the continuous-time model: planned, under way or paused."""

"""The declarations of all parameters, by subject."""

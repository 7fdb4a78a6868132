"""What runs the continuous-time model: its event loop, memory, guards and saved state."""

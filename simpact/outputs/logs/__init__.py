"""Which logs there are, and how they are written, found and read."""

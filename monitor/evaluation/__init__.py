"""Studies of a whole catalogue: its statistics, and what the detector is worth on it."""

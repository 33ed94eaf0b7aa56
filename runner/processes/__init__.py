"""Child processes for searches and sweeps: starting them, and seeing that none is left behind."""

"""The work on a block, in five steps, and what travels with it."""

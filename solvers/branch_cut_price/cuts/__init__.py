"""A file for each family of cuts: why it is valid, and how violated ones are separated."""

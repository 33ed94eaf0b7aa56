"""A file for each family of cuts: how they are found, and why every plan obeys them."""

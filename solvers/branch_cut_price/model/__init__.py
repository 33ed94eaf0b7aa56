"""The original variables and rows of each type of problem, and what all nodes share."""

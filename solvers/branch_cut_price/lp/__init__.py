"""The master LP, its two solvers, and the bounds that follow from its duals."""

"""The branch-and-bound tree: column generation, the cut loop, diving and branching at a node."""

"""Plain data: atoms and rows, tolerances, the tuning, and what the blocks of a worker share."""

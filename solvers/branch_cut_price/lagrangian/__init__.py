"""A Lagrangian bound for large routing problems, from q-routes and capacity cuts, with no LP."""

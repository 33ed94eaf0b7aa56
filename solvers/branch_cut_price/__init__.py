"""`lexi`: branch-cut-and-price, with a lexi-search to finish narrow blocks. See docs/search.md.

Each folder imports only those before it: model, lp, pricing, cuts, lexi_search, formulations,
tree, lagrangian and spaces. The main loop is in `tree/node_solver.py`.
"""

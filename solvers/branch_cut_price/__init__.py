"""`lexi`: a lexi-search whose letters are priced by branch-cut-and-price. See docs/search.md.

Each folder imports only those before it: model, lp, pricing, cuts, alphabets, tree, spaces.
"""

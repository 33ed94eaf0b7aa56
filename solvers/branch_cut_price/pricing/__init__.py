"""Routes from prices: the cheapest by labelling, the arcs of cheap ones, and lists of all."""

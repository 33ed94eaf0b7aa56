"""The formulations of a node: on arcs or links, on generated routes, or on enumerated routes."""

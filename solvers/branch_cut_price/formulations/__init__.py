"""The letters of a block: arcs or links, routes, or listed routes. Each prices, narrows, spells."""

"""The search for each type of problem, put together from the other folders."""

"""What each type of problem supplies to the priced search."""

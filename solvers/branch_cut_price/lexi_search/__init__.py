"""The lexi-searches that finish a block whose gap is narrow."""

"""The linear program of a block, on our simplex method or on HiGHS, and its prices."""

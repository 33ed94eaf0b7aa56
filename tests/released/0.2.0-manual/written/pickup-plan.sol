Route #1: 2 3 1 8 7 6 5 4
Cost 327

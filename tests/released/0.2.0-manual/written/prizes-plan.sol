Route #1: 1 3 5
Cost 68

Route #1: 1 5 2
Route #2: 3 4
Cost 67

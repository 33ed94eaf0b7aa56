Route #1: 2 5 1
Route #2: 4 3
Cost 112.2

Route #1: 1 4
Route #2: 2 5
Cost 97

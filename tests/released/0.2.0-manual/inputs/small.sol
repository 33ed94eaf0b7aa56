Route #1: 3 4 5
Route #2: 1 2
Cost 111

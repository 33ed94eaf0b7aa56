Route #1: 2
Route #2: 3 5 1
Route #3: 4
Cost 55

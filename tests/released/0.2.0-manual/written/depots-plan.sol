Route #1:
Route #2: 3 4
Route #3: 5 2
Cost 84

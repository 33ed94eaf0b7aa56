Route #1: 2
Route #2: 3
Route #3:
Cost 120.8147244804

{"instance": "transshipment", "objective": 26.0, "assignment": [1, 2, 5, 3, 5, 6, 4]}

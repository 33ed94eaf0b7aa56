"""A planner's spreadsheets. Each is read rightly or refused by name, and every choice is noted.

Two rules hold throughout. Every quantity has a unit, which `generators.units` finds and
`generators.conversion` converts. And a column that holds times, durations, distances or money is
used, named by `--ignore`, or refused by `spare`.

- `book` opens a file, `cells` splits it, and `body` finds the rows that hold data.
- `headings` matches a heading against `words.toml`. `columns` and `numerals` read the cells.
- `stops` gives a sheet of stops its meaning, with `roles`, `amounts`, `windows`, `depots` and
  `remarks`. `fleet` reads a sheet of vehicles. Each has a table with a row for each of its columns.
- `shapes` finds the layout of distances or times, `tables` reads them, and `roads` matches them to
  the stops.
- `loading` joins them all.
"""

"""Read a series from a file as people have it. `column.read_column` takes it through these stages, in order:

1. `formats` turns bytes into a sheet of text cells, with `archives`, `encodings` and `text`.
2. `layouts` rearranges a sheet that is no plain table, such as NEM12. `stacks` picks one table among several.
3. `framing` finds the table in the sheet, and `worded_ranges` takes the words out of its times.
4. `selection` picks its rows and columns, and `wide` unfolds a table with many readings in a row.
   The standard formats share `channels` and `meters`.
5. `times` reads the `stamps` on the wall clock, with `time_columns`, `dates`, `clocks`, `offsets` and `ends`.
   `numbers` reads the values.
6. `instants` takes the stamps through the clock changes.
7. `spacing` puts the readings on even steps, and `totals` does so for a meter's running total.

What the file cannot settle is an error that names the key to set. `remedies` finds the cause of repeats and gaps.
"""

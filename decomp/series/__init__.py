"""Read a series from a file as people have it. `column.read_column` takes it through these folders, in order:

1. `formats` turns bytes into a sheet of text cells. `sheets` holds what all formats share.
2. `layouts` rearranges a sheet that is no plain table, such as NEM12.
3. `tables` finds the table in the sheet, and reads its numbers.
4. `times` reads its stamps on the wall clock.
5. `values` picks its rows and columns, takes them through the clock changes, and puts them on even steps.

`axis` and `years` then align several series. What the file cannot settle is an error that names the key to set, and
`survey` asks for those keys. A new format is one file in `formats`, or in `layouts` if it is itself written as CSV.
"""

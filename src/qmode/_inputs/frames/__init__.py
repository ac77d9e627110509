"""Read the user's frames and columns into plain NumPy arrays, and turn such arrays back.

A `Frame` finds a column by name, whichever library holds it. `read_column` copies that column
into a `Column`, and a `Table` holds several such copies. A `ColumnType` records what the copy
loses, such as a time zone, so that a formula's term can be given the column as the user had it.

pandas and polars are recognised without being imported, so arrays need only NumPy.
"""

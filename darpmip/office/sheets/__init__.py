"""Read trips and vehicles from the CSV files and workbooks that planners keep.

A trip is the planners' word for a request. `instance.read_sheets` runs these steps:

1. `grid_reader` reads a file as rows of cells, and `header_search` finds the header row.
2. `columns` matches the header's titles to the known columns of `schemas` and `vocabulary`.
   `located_tables` adds coordinates for the addresses that `address_columns` finds.
3. `table_reader` parses each cell, with the functions of `cells` and `times`.
4. `compound_cells` and `split_shifts` split the cells that hold several values. `preparation` runs
   the steps from here to `row_checks`.
5. `round_trips` adds returns, `loads` works out the room that a trip takes, and `references`
   resolves the names of vehicles and of other trips.
6. `dates` and `selection` choose the rows to plan, and `time_axis` turns clock times into minutes.
7. `service_standard` derives time windows from appointments and pickup times, and `legs` keeps each
   return after its outward trip. Once travel times are known, `linked_requests` links the two.
8. `row_checks` finds the remaining faults. `warnings` and `coordinate_warnings` report what is
   valid but unlikely.

A fault is an error in the input. Faults are collected and reported together, by row and column.
A *note* is a cell that is shown to the driver, but has no effect on the plan. Before faults are
reported, `fallback` repeats steps 3 to 8 with some of the faulty columns as notes.
"""

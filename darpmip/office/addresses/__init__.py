"""Find where the addresses of a spreadsheet are.

`lookup` asks three sources in turn: the office's address `book`, the addresses and named places of
a map (`map_sites`), and a `nominatim` server. Each source puts the `sites` that it knows into a
`gazetteer`, so that one set of rules matches a text to them. `spelling` splits a text into words,
`name_index` and `house_numbers` find its street and its house, and `choice` picks among the
sites with that street and number. A *site* is a house or a named place whose position is known.

An "address" is whatever a sheet says in place of coordinates, so it may be a name such as
"Dialysis North". A match is *exact* if only the way of writing differs. It is *rough* if anything
had to be assumed, and then it carries a *doubt*, which says what.
"""

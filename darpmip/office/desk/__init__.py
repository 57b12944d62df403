"""The desk: a web page and a JSON API from which a dispatcher or a booking system runs the day.

The desk keeps nothing that matters in memory. It reads and writes a `Journal`, so it can be killed
and started again, and the journal's commands can be used beside it. `server` puts the parts
together: the `api`, the `page`, the `guards` that test each request to either, and the `improver`,
which searches for a better plan in the background.
"""

"""The day as it runs: replanning around what has happened, and offers for new requests.

Both begin alike. `situation` works out how far the old plan has got, and `remaining_problem` turns
what is left into an ordinary network. `replanning` then searches that network, whereas
`offer_finder` only has `inserter` put one request into its routes. `day` holds the public class for
both.

Whatever is reported or booked is written into the new plan, so an instance and its plan are the
whole state of a day.

A *promise* is the number of minutes by which a planned pickup may be moved, earlier or later.
"""

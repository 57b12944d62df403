"""The kernels of the operating rules, such as breaks, bookings and vehicle skills.

The kernels that the search calls take the `RuleTables` as their first argument, and begin with `if
rules is None`. For an instance without such rules the argument is None, and Numba compiles nothing
that follows that test. Such an instance therefore pays nothing for the rules.
"""

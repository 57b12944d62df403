"""This package works out why a plan leaves a request unserved.

`impossible` finds the limits that rule a request out of every plan, and `in_plan` finds what keeps
it out of one given plan. `quickest_ways` has the travel times for the former.
`reasons` holds the fixed texts that the solver and the office share.
"""

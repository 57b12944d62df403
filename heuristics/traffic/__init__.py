"""The search's tests of routes and insertions in traffic.

They are compiled on their own, and the search calls them through their addresses (see
`rules.traffic`). So a speed profile needs no further variant of the search, and an instance without
one never compiles them.
"""

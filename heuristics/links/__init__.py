"""This package makes the default search keep the links between requests, which couple routes.

`network.links` defines stays and pairs, and `network.releases` the windows that stand in for a
stay. Each worker holds those windows in its own copy of `Data.nodes`, so that routes are still
evaluated one at a time, under all other rules. `stays` moves the windows, `pairs` keeps partners
in one vehicle, `insertion` calls both in an iteration, and `loading` finds windows for given
tours.
"""

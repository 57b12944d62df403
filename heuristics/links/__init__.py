"""How the default search keeps the links between requests, which tie routes together.

`network.links` defines stays and pairs, and `network.releases` the windows that stand in for a
stay. Each worker holds those windows in its own copy of `Data.nodes`, so that routes are still
evaluated one at a time, under all other rules. `stays` moves the windows, `pairs` keeps partners
in one vehicle, `insertion` joins both to the repair, and `loading` finds windows for given tours.
"""

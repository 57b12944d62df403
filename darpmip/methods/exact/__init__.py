"""The exact method: plans from the search, and bounds from routes, MILPs and relaxations."""

"""The default search: string removal, cheapest insertion and simulated annealing."""

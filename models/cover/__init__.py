"""The set-covering model over a pool of routes."""

"""What every kernel is built with: its decorators, its cache and its random numbers."""

"""What every kernel (compiled function) is built with: decorators, a cache and random numbers."""

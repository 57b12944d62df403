"""The routes of a plan: how they are kept, tested, changed and timed."""

"""The routes of a solution: how they are stored, evaluated, changed, pooled and scheduled."""

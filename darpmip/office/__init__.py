"""The tools of a planning office, which use the solver as any other program would."""

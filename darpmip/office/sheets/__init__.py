"""Trips and fleets as planners keep them: in CSV files and workbooks."""

"""Plans as people want to see them: schedules, maps and one HTML page."""

"""Slack strategies, and the LP that judges them."""

"""The day as it runs: replanning around what has happened, and offers for new trips."""

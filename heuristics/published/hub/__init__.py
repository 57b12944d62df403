"""The two searches of the DARPT paper."""

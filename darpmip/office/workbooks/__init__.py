"""Workbooks in each of their formats, as the same rows of cells."""

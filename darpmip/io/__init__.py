"""This package reads and writes instances and plans, with one module for each file format.

It has the JSON formats and the benchmark formats. Spreadsheets are read in `darpmip.office`.
"""

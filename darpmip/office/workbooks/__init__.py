"""Read workbooks in the XLSX, XLS and ODS formats as the same rows of cells.

`opening` detects the format. Each format has a module with a function `read_worksheets`.
"""

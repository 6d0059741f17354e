"""A book's results as tables, and those tables as JSON, CSV or a workbook."""

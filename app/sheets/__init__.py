"""A book's files as requests, and its results as files."""

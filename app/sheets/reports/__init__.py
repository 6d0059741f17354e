"""The reports on a whole book: their requests from JSON or files, and their replies as tables."""

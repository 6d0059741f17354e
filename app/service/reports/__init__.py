"""The reports on a whole book. `making.py` is their entry, and `books.py` and `jobs.py` what they share."""

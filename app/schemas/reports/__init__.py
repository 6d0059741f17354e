"""The reports on a whole book: its risk, its scenarios and a day's profit."""

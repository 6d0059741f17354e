"""HTTP: a thin route for each use case."""

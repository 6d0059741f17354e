"""From the schemas of a request to the values that the core takes."""

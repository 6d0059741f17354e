"""Steps that several use cases take: from a request to the core, and from its results to a reply."""

"""From the results of the core to the plain data of a reply."""

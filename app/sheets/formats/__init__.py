"""From a file's bytes to rows of cells, or to JSON's values. Nothing here knows what a column means."""

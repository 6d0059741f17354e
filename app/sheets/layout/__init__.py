"""From rows of cells to tables: where each header is, and what each column holds."""

"""From tables of quotes and rates to the markets of a request."""

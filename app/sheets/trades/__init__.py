"""From tables of trades to the trades of a request."""

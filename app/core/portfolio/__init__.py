"""Contracts, which know no market, and the one step that binds them to a market for pricing."""

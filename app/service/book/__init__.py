"""A book of any mix of products, pairs and expiries, in which a bad trade spares the rest.

An `Intake` reads it into a `Portfolio` and a `MarketSet`, and names the pairs that need a model.
With their models, a `PricedBook` prices it.
"""

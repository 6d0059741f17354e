"""A book's risk, scenarios and profit, each by full revaluation: move the market, bind, price, subtract."""

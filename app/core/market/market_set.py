"""Every pair's market at one time."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from app.core.market.moves import inverse_market
from app.core.market.surface import Market


class MarketSet(Mapping[str, Market]):
    """By pair, the markets as they are quoted. `of_pair` also serves a pair that is written the other way."""

    def __init__(self, markets: Iterable[Market]) -> None:
        self._markets = {market.pair.code: market for market in markets}

    def __getitem__(self, pair: str) -> Market:
        return self._markets[pair]

    def __iter__(self) -> Iterator[str]:
        return iter(self._markets)

    def __len__(self) -> int:
        return len(self._markets)

    def quoted_as(self, pair: str) -> str:
        """The pair whose market prices this one: itself if it has a market, and otherwise its inverse."""
        return pair if pair in self._markets else pair[3:] + pair[:3]

    def of_pair(self, pair: str) -> Market:
        """Raises KeyError if neither the pair nor its inverse has a market."""
        quoted = self._markets[self.quoted_as(pair)]
        return quoted if quoted.pair.code == pair else inverse_market(quoted)

    def moved(self, move: Callable[[Market], Market]) -> "MarketSet":
        """Another set, with each market moved as by `moves.moved`."""
        return MarketSet(map(move, self._markets.values()))

    def rates_into(self, currency: str, *, without: str = "") -> dict[str, float]:
        """Units of `currency` for one unit of each currency that the spots link to it.

        A rate goes through the fewest spots, and then through USD. The market of the pair `without` is not
        used.
        """
        links: dict[str, dict[str, float]] = {}
        for code in sorted(self._markets.keys() - {without}):
            (foreign, domestic), spot = self._markets[code].pair, self._markets[code].spot
            # Given both ways round, a pair goes by the market whose prices are in the currency to convert.
            links.setdefault(domestic, {}).setdefault(foreign, spot)
            links.setdefault(foreign, {})[domestic] = 1.0 / spot
        rates, nearest = {currency: 1.0}, [currency]
        while nearest:
            known = set(rates)
            for through in sorted(nearest, key=lambda code: (code != "USD", code)):
                for code, rate in links.get(through, {}).items():
                    rates.setdefault(code, rate * rates[through])
            nearest = [code for code in rates if code not in known]
        return rates

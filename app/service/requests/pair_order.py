"""Which way round a request is priced and answered: as its trades are written, if they agree."""

from collections.abc import Sequence

from app.core.market.conventions import default_pip_size
from app.core.market.moves import inverse_market
from app.schemas.fields import notice
from app.schemas.trades import Trade
from app.service.requests.market import MarketData


def turned_round(market: MarketData) -> MarketData:
    """For trades on the inverse pair."""
    core = inverse_market(market.core)
    message = (
        f"The trade is on {core.pair.code}, and the market on {market.core.pair.code}. It is priced as "
        f"written: spot is {core.spot:.6g}, strikes and barriers are in {core.pair.domestic} per "
        f"{core.pair.foreign}, and a call buys {core.pair.foreign}. Check that its levels are."
    )
    warnings = [
        notice("pair_order", message),
        *(each for each in market.warnings if each["code"] != "pair_order"),
    ]
    return market._replace(core=core, pip_size=default_pip_size(core.pair.domestic), warnings=warnings)


def market_for(trades: Sequence[Trade], market: MarketData) -> MarketData:
    """Amounts that are added up need one currency, so trades written both ways go by the market's pair."""
    pair = market.core.pair
    inverse = pair.domestic + pair.foreign
    count = [trade.pair for trade in trades].count(inverse)
    if count == 0:
        return market
    if count == len(trades):
        return turned_round(market)
    message = (
        f"Only some trades are on {inverse}. Their terms and prices were read in {inverse}, but the reply "
        f"restates them in {pair.code}, with amounts in {pair.domestic}. To avoid that, write all one way."
    )
    return market._replace(warnings=[notice("mixed_pair_order", message), *market.warnings])

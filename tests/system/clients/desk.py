"""Uses the generated Python client: python desk.py URL KEY. Prints what it saw, as JSON."""

import json
import sys
from pathlib import Path

from vv_pricer_client import AuthenticatedClient, models
from vv_pricer_client.api.books import portfolio_csv
from vv_pricer_client.api.calibration import calibrate
from vv_pricer_client.api.pricing import price, structure
from vv_pricer_client.api.reports import book_pnl, book_risk, book_scenarios
from vv_pricer_client.types import File

url, key = sys.argv[1:]
client = AuthenticatedClient(url, token=key, raise_on_unexpected_status=True, httpx_args={"trust_env": False})

quote = models.Quote(
    expiry_years=1, atm=0.1685, rr25=-0.013, bf25=0.0104, domestic_rate=0.013, foreign_rate=0.0203
)
market = models.Market(pair="USDCHF", spot=1.0902, quotes=[quote])
call, put = {"option": "call", "strike": 1.09}, {"option": "put", "strike": 1.09}
on_fixings = {"notional": 1000, "schedule": models.Schedule(years=[0.5, 1])}
trades = [
    models.Vanilla(type_="vanilla", **call, notional=1e6, expiry_years=1),
    models.Digital(type_="digital", option="put", strike=1.05, payout=1000, expiry_years=1),
    models.KnockOut(
        type_="knock_out", **call, upper_barrier=1.35, window=models.Window(end_years=0.5), expiry_years=1
    ),
    models.KnockIn(
        type_="knock_in", **put, lower_barrier=0.95, rebate=models.Rebate(amount=0.01), expiry_years=1
    ),
    models.Kiko(
        type_="kiko", **put, lower_barrier=0.95, upper_barrier=1.35, knock_in="lower", expiry_years=1
    ),
    models.OneTouch(type_="one_touch", upper_barrier=1.35, pay_at="hit", expiry_years=1),
    models.NoTouch(type_="no_touch", lower_barrier=0.85, upper_barrier=1.35, side="sell", expiry_years=1),
    models.Forward(type_="forward", strike=1.1, notional=1e6, notional_currency="CHF", expiry_years=1),
    models.Cash(type_="cash", currency="USD", amount=5000),
    models.TargetForward(
        type_="target_forward", option="call", strike=1.08, target=0.2, last_payment="full", **on_fixings
    ),
    models.Accumulator(type_="accumulator", option="call", strike=1.05, upper_barrier=1.2, **on_fixings),
    models.Average(type_="average", **put, **on_fixings),
]


def priced(trade):
    return price.sync(client=client, body=models.PriceRequest(market=market, trade=trade))


prices = {trade.type_: priced(trade).price for trade in trades}
whole = structure.sync(client=client, body=models.StructurePriceRequest(market=market, trades=trades))

forward = models.Forward(
    type_="forward", pair="USDCHF", strike=1.1, notional=1e6, notional_currency="CHF", expiry_years=1
)
held = {"markets": [market], "trades": [forward]}
risk = book_risk.sync(client=client, body=models.BookRiskRequest(**held, report_currency="CHF"))
rise = models.Scenario(name="up", shocks=[models.Shock(type_="spot", pair="USDCHF", shift=0.01)])
stress = book_scenarios.sync(
    client=client, body=models.BookScenariosRequest(**held, report_currency="CHF", scenarios=[rise])
)
after = models.SecondDay(markets=[models.Market(pair="USDCHF", spot=1.0902 * 1.01, quotes=[quote])])
day = book_pnl.sync(
    client=client,
    body=models.BookPnlRequest(before=models.FirstDay(**held), after=after, report_currency="CHF"),
)

files = {name: File(Path(f"{name}.csv").read_bytes(), f"{name}.csv") for name in ("markets", "trades")}
book = portfolio_csv.sync(client=client, body=models.PortfolioForm(**files))

touch = models.OneTouch(type_="one_touch", upper_barrier=1.35, expiry_years=1)
quotes = [models.QuotedTrade(trade=touch, bid=0.155, ask=0.161)]
fit = calibrate.sync("USDCHF", client=client, body=models.FitRequest(market=market, quotes=quotes))
calibrated = priced(touch)

quote.atm = 16.85
error = priced(touch)
assert isinstance(error, models.Problem)

seen = {
    "prices": prices,
    "total": whole.total.price,
    "book": [each.price for each in book.results],
    "reports": [risk.vega[0].vega, risk.value, stress.scenarios[0].pnl, day.total.spot],
    "versions": [fit.version, calibrated.model.calibration_version],
    "calibrated_price": calibrated.price,
    "error": [error.status, error.errors[0].field],
}
print(json.dumps(seen))

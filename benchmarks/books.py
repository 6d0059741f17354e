"""Seeded books of distinct trades, on made-up EURUSD quotes, shaped as requests or as files."""

import csv
import io

import numpy as np
import openpyxl

SPOT = 1.1


def made_up_quote(years):
    return {
        "expiry_years": years,
        "atm": 0.08 + 0.01 * years**0.5,
        "rr25": -0.008,
        "bf25": 0.003,
        "domestic_rate": 0.03,
        "foreign_rate": 0.01,
    }


def barrier_book(count, *, doubles, expiries, market=None, vol=0.09):
    """A market, and knock-outs over that many expiries, of which the share `doubles` have two barriers.

    Strikes lie within one standard deviation of spot and barriers from 0.3 to 2.5 away. Every trade
    can pay: none has its strike beyond the barrier that knocks it out.
    """
    random = np.random.default_rng(2009)
    quotes = [made_up_quote(years) for years in (1 / 12, 0.25, 0.5, 1.0, 2.0)]
    market = market or {"pair": "EURUSD", "spot": SPOT, "quotes": quotes}
    years = np.linspace(1 / 12, 2.0, expiries + 1)[1:][random.permutation(count) % expiries]
    deviation = vol * np.sqrt(years)
    below, above = random.uniform(0.3, 2.5, (2, count))
    strike = random.uniform(-np.minimum(below, 1.0), np.minimum(above, 1.0)) * 0.9
    levels = np.round(market["spot"] * np.exp(np.array([strike, -below, above]) * deviation), 6).T.tolist()
    trades = []
    for index, (strike, lower, upper) in enumerate(levels):
        barriers = {"lower_barrier": lower, "upper_barrier": upper}
        if random.random() >= doubles:
            del barriers["lower_barrier" if random.random() < 0.5 else "upper_barrier"]
        trades.append(
            {
                "id": f"T{index}",
                "pair": market["pair"],
                "type": "knock_out",
                "option": "call" if random.random() < 0.5 else "put",
                "strike": strike,
                **barriers,
                "expiry_years": float(years[index]),
                "notional": 1_000_000,
            }
        )
    return market, trades


def _cells(trade):
    """The trade's fields by their columns, such as `window.end_date`."""
    nested = {name: value for name, value in trade.items() if isinstance(value, dict)}
    flat = {name: value for name, value in trade.items() if name not in nested}
    return flat | {f"{name}.{part}": cell for name, value in nested.items() for part, cell in value.items()}


def _rows(trades):
    trades = list(map(_cells, trades))
    names = list({name: None for trade in trades for name in trade})
    return [names, *([trade.get(name) for name in names] for trade in trades)]


def as_csv(trades):
    text = io.StringIO()
    csv.writer(text).writerows(_rows(trades))
    return text.getvalue().encode()


def as_workbook(trades):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Trades")
    for row in _rows(trades):
        sheet.append(row)
    book.save(file)
    return file.getvalue()

"""Seeded books in which many trades are alike, and any cell may be odd or wrong."""

import csv
import io
import math
import random

from tests.sample_book import MARKETS

SPOTS = {market["pair"]: market["spot"] for market in MARKETS}
SPOTS |= {"JPYUSD": 1 / SPOTS["USDJPY"], "GBPUSD": 1.3}
_ODD_NUMBERS = [0, -1, 1e19, 1e-13, 10**400, math.nan, math.inf, True, "1.1", None, [], 1, 2]
_ODD = {
    **dict.fromkeys(("strike", "lower_barrier", "upper_barrier", "notional", "payout"), _ODD_NUMBERS),
    "id": [None, 7, "x" * 257, "", " é ", []],
    "expiry_years": [0, -1, 1e-9, 51, True, "1", math.nan, None, 1],
    "expiry_tenor": ["3 m", "never", "M" * 33, 3, None],
    "expiry_date": ["2001-01-01", " 2027-03-19", "2027-02-30", "19/03/2027", [], None],
    "side": ["Sell", "short", None],
    "colour": ["red", None],
}
_EXPIRIES = [
    *({"expiry_years": years} for years in (0.1, 0.3, 0.75)),
    *({"expiry_tenor": tenor} for tenor in ("1M", "6M")),
    *({"expiry_date": day} for day in ("2026-12-18", "2027-03-19")),
]


def _kind(draw):
    pair, amount = draw.choice(list(SPOTS)), draw.choice(["notional", "notional", "payout"])
    trade = {"pair": pair, "side": draw.choice(["buy", "sell"]), amount: 1}
    trade["type"] = draw.choice(
        ["vanilla", "forward", "knock_out", "knock_in", "kiko"]
        if amount == "notional"
        else ["digital", "one_touch", "no_touch"]
    )
    if "touch" not in trade["type"]:
        trade |= draw.choice([{"strike": 1}, {"strike": 1}, {"strike_at": "forward"}, {"strike_delta": 0.25}])
        trade |= {} if trade["type"] == "forward" else {"option": draw.choice(["call", "put"])}
    if trade["type"] not in ("vanilla", "forward"):
        both = {"lower_barrier": 1, "upper_barrier": 1}
        trade |= (
            both | {"knock_in": "lower"}
            if trade["type"] == "kiko"
            else draw.choice([both, {"upper_barrier": 1}])
        )
        extras = [{"window": {"start_years": 0.2}}, {"window": {"end_years": 0.25}}, {"monitoring": "expiry"}]
        extras += [{"touched": ["upper"]}, {"rebate": {"amount": 50}}, {"cut": "tokyo"}]
        trade |= draw.choice([{}] * 4 + extras)
    if draw.random() < 0.3:
        trade[f"{amount}_currency"] = draw.choice([pair[:3], pair[3:]])
    if draw.random() < 0.2:
        del trade[amount]
    return trade


def json_trades(seed, count=300):
    draw, trades = random.Random(seed), []
    kinds = [_kind(draw) for _ in range(12)]
    for index in range(count):
        trade = draw.choice(kinds) | draw.choice(_EXPIRIES) | {"id": f"T{index}"}
        for name, middle in (("strike", 1.0), ("lower_barrier", 0.95), ("upper_barrier", 1.05)):
            if name in trade:
                trade[name] = float(f"{SPOTS[trade['pair']] * (middle + draw.uniform(-0.08, 0.08)):.5g}")
        trade |= {name: draw.randint(1, 99) * 10_000 for name in ("notional", "payout") if name in trade}
        if draw.random() < 0.15:
            name = draw.choice([name for name in _ODD if name in trade or draw.random() < 0.1])
            trade[name] = draw.choice(_ODD[name])
        trades.append(trade if draw.random() < 0.99 else draw.choice([None, 3, {}]))
    return trades


def dealt_trades(seed):
    """Each has its own trade date, premium and tags, some of which are wrong."""
    draw, trades = random.Random(seed), json_trades(seed)

    def cell(usual, *odd):
        return draw.choice(odd) if draw.random() < 0.1 else usual

    for trade in (each for each in trades if isinstance(each, dict) and each):
        pair = trade["pair"]
        premium = {
            "amount": cell(draw.randint(1, 9999), 0, -250.5, True, "1", None),
            "currency": cell(draw.choice([pair[:3], pair[3:]]), None, pair[:3].lower(), "MXN"),
            "date": cell(None, "2026-02-20", "2025-01-02", "soon"),
        }
        trade["deal_premium"] = cell(premium, None, {}, 5)
        trade["trade_date"] = cell(draw.choice(["2026-01-05", "2026-02-10"]), None, "2031-01-01", 7)
        trade["tags"] = cell({"ticket": str(draw.randrange(50))}, {}, {"ticket": 1}, {"ticket": None})
    return trades


def flat(trade):
    nested = {name: value for name, value in trade.items() if isinstance(value, dict)}
    row = {f"{name}.{key}": each for name, value in nested.items() for key, each in value.items()}
    row |= {name: " ".join(value) if isinstance(value, list) else value for name, value in trade.items()}
    return {name: cell for name, cell in row.items() if name not in (*nested, "colour") and cell != 10**400}


def own_rows(seed):
    return [flat(trade) for trade in json_trades(seed) if isinstance(trade, dict) and trade]


def desk_rows(seed, count=300):
    draw = random.Random(seed)

    def cell(usual, *odd):
        return draw.choice(odd) if draw.random() < 0.06 else usual

    products = ["KO", "RKO", "RKI", "UO", "DI", "DKO", "OT", "NT", "DNT", "Vanilla", "Forward", "Digital"]
    kinds = [
        (draw.choice(list(SPOTS)), draw.choice(products), draw.choice(["Call", "Put"]), draw.choice("BS"))
        for _ in range(6)
    ]
    others = draw.sample(
        ["Trade Date", "Value Date", "Status", "Comment", "Counterparty", "Payout", "Tenor"], 3
    )
    amount, rows = draw.choice(["Amount", "Notional", "Amount (m)"]), []
    for index in range(count):
        pair, product, option, side = draw.choice(kinds)
        strike, one, other = (f"{SPOTS[pair] * draw.choice(range(90, 111, 2)) / 100:.6f}" for _ in range(3))
        is_touch, size = product in ("OT", "NT", "DNT"), draw.randint(1, 4)
        row = {
            "Deal": cell(f"D{index}", "D1", "", '="007"', " é"),
            "Ccy Pair": pair,
            "Product": product,
            "C/P": "" if is_touch or product == "Forward" else option,
            "B/S": cell(side, ""),
            "Strike": "" if is_touch else cell(strike, "25D", "ATMF", "", "-", "0", "x"),
            "Barrier": cell(
                "" if product in ("Vanilla", "Forward") else one, "0", "-", f"{one}/{other}", "n/a"
            ),
            "Barrier 2": cell(other if product in ("DKO", "DNT") else "", "0", " "),
            amount: cell(
                f"{size}000", f"{size}m", f"({size}000)", f"{pair[3:]} {size}m", "", "0", f"{size},000.00"
            ),
            "Ccy": cell(pair[:3], pair[3:], ""),
            "Expiry": cell(draw.choice(["2026-12-18", "2027-03-19", "3M", "6M"]), "", "soon", "2001-01-01"),
            "Trade Date": cell(draw.choice(["2026-01-05", "2026-02-10"]), "", "x"),
            "Value Date": cell(draw.choice(["2026-12-22", "2027-03-23", "-"]), ""),
            "Status": cell("Live", "Knocked out", "", "odd"),
            "Comment": cell(f"hedge {index}", "knocked out", "expired?", ""),
            "Counterparty": f"Bank {draw.choice('ABC')}",
            "Payout": cell("", f"{size}000", "2000"),
            "Tenor": cell("", "6M"),
        }
        rows.append({name: row[name] for name in [*list(row)[:11], *others]})
    return rows


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()

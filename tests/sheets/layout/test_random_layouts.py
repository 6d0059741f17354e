"""Seeded books, written in random words, layouts and files, give the prices of their JSON."""

import csv
import io
from datetime import date, timedelta
from random import Random

import pytest

from tests.sample_book import portfolio, reply_in
from tests.sheets.desk import workbook

TODAY = date(2026, 3, 16)
SPOTS = {"EURUSD": 1.085, "USDJPY": 149.5, "GBPCHF": 1.12}
RATES = {"EUR": 0.0215, "USD": 0.043, "JPY": 0.005, "GBP": 0.045, "CHF": 0.0025}
HEADINGS = {
    "id": ["id", "Trade ID", "Deal Ref"],
    "pair": ["pair", "Ccy Pair", "Underlying"],
    "product": ["type", "Product", "Instrument Type"],
    "side": ["side", "Buy/Sell", "L/S", "Direction"],
    "option": ["option", "Call/Put", "C/P"],
    "strike": ["strike", "Strike Price"],
    "barrier": ["Barrier", "Barrier 1", "Trigger"],
    "barrier2": ["Barrier 2", "Second Barrier"],
    "expiry": ["expiry_date", "Expiry", "Maturity"],
    "amount": ["Amount", "Notional", "Amt"],
    "currency": ["Notional Ccy", "Amount Ccy"],
    "who": ["Cpty", "Trader"],
}
QUOTES = {"atm": ["ATM", "ATM Vol"], "rr25": ["25D RR", "RR25"], "bf25": ["25D BF", "Fly 25"]}
PRODUCTS = {
    ("vanilla", ""): ["Vanilla", "plain vanilla"],
    ("digital", ""): ["Digital", "Binary"],
    ("knock_out", "upper"): ["KO", "UO", "Up and Out"],
    ("knock_out", "lower"): ["Knock-Out", "DO", "down & out"],
    ("knock_in", "upper"): ["KI", "UI"],
    ("knock_in", "lower"): ["Knock In", "Down-and-In"],
    ("knock_out", "lower upper"): ["DKO", "Double KO"],
    ("one_touch", "upper"): ["OT", "One Touch"],
    ("no_touch", "lower"): ["NT", "no_touch"],
    ("no_touch", "lower upper"): ["DNT", "Double No-Touch"],
    ("one_touch", "lower upper"): ["DOT"],
}


def market(random, pair):
    quotes = [
        {"expiry_tenor": tenor, "atm": (800 + 20 * at + random.randrange(15)) / 1e4}
        | {"rr25": random.randrange(-60, -10) / 1e4, "bf25": random.randrange(15, 35) / 1e4}
        | {"domestic_rate": RATES[pair[3:]], "foreign_rate": RATES[pair[:3]]}
        for at, tenor in enumerate(["1M", "6M", "1Y"])
    ]
    return {"pair": pair, "spot": SPOTS[pair], "valuation_date": str(TODAY), "quotes": quotes}


def deal(random, name, pair):
    """The trade as JSON, and as a blotter's cells."""

    def level(least, most):
        return round(SPOTS[pair] * random.uniform(least, most), 4)

    (kind, sides), words = random.choice(list(PRODUCTS.items()))
    levels = {side: level(0.88, 0.95) if side == "lower" else level(1.05, 1.12) for side in sides.split()}
    size, currency = random.randrange(1, 99) * 100_000, random.choice([pair[:3], pair[3:]])
    side, expiry = random.choice(["buy", "sell"]), TODAY + timedelta(weeks=random.randrange(5, 50))
    amount = "payout" if "touch" in kind or kind == "digital" else "notional"
    trade = {"id": name, "pair": pair, "type": kind, "side": side, "expiry_date": str(expiry)}
    trade |= {amount: size, f"{amount}_currency": currency} | {
        f"{each}_barrier": levels[each] for each in levels
    }
    cells = {
        "id": name,
        "pair": random.choice([pair, f"{pair[:3]}/{pair[3:]}"]),
        "product": random.choice(words),
    }
    cells |= {"expiry": expiry, "currency": currency, "who": "Bank A"}
    cells["side"] = random.choice({"buy": ["B", "Buy", "Long"], "sell": ["S", "SOLD", "Short"]}[side])
    cells["amount"] = random.choice([size, f"{size // 1000}k", f"{size} {currency}"])
    if side == "sell" and random.random() < 0.3:
        cells["amount"] = random.choice([-size, f"({size // 1000}k)"])
    cells |= zip(["barrier", "barrier2"], random.sample(list(levels.values()), len(levels)), strict=False)
    if "touch" not in kind:
        option, other = random.sample(["call", "put"], 2)
        trade |= {"option": option, "strike": level(0.97, 1.03)}
        written = [option, option[0].upper(), f"{pair[:3]} {option}", f"{pair[3:]} {other.title()}"]
        cells |= {"option": random.choice(written), "strike": trade["strike"]}
    return trade, cells


def blotter_rows(random, deals):
    rows, cut = [["Blotter"]] * random.randrange(2), random.randrange(1, len(deals) + 1)
    for block in filter(None, (deals[:cut], deals[cut:])):
        names = random.sample(list(HEADINGS), len(HEADINGS))
        rows.append([random.choice(HEADINGS[name]) for name in names])
        rows += [[cells.get(name) for name in names] for cells in block] + [[]] * random.randrange(2)
    return rows


def grid_rows(random, markets):
    rows, scale, layout = [], random.choice([1, 100]), random.choice(["down", "across", "two rows"])
    for each in markets:
        pair, quotes = each["pair"], each["quotes"]
        rows += [["Pair", pair], ["Spot", each["spot"]], ["As of", TODAY]]
        columns = [(random.choice(words), name) for name, words in QUOTES.items()]
        columns += [(f"{pair[3:]} Rate", "domestic_rate"), (f"{pair[:3]} Rate", "foreign_rate")]
        random.shuffle(columns)
        sides = {"Bid": -0.001, "Ask": 0.001} if layout == "two rows" else {"": 0.0}
        table = [
            [heading, side, *(round((quote[name] + shift) * scale, 8) for quote in quotes)]
            for heading, name in columns
            for side, shift in sides.items()
        ]
        table.insert(0, ["Tenor", "", *(quote["expiry_tenor"] for quote in quotes)])
        table = table if layout == "two rows" else [[line[0], *line[2:]] for line in table]
        rows += [*(table if layout == "across" else map(list, zip(*table, strict=True))), []]
    return rows


def as_text(random, rows):
    separator, style = random.choice(",;\t"), random.choice(["%Y-%m-%d", "%d-%b-%y", "%B %d, %Y"])
    mark = "," if separator == ";" else "."

    def text(cell):
        if isinstance(cell, float):
            return f"{cell:.6f}".replace(".", mark)
        return cell.strftime(style) if isinstance(cell, date) else cell

    file = io.StringIO()
    csv.writer(file, delimiter=separator).writerows(map(text, row) for row in rows)
    return file.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16"]))


@pytest.mark.parametrize("seed", range(30))
def test_a_random_layout_gives_the_prices_of_the_json(api, seed):
    random = Random(seed)
    pairs = random.sample(list(SPOTS), random.randrange(1, 4))
    markets = [market(random, pair) for pair in pairs]
    trades, deals = zip(*(deal(random, f"T{at}", random.choice(pairs)) for at in range(8)), strict=True)
    grid, blotter = grid_rows(random, markets), blotter_rows(random, deals)
    files = [
        lambda: {"markets": as_text(random, grid), "trades": as_text(random, blotter)},
        lambda: {"trades": as_text(random, grid + blotter)},
        lambda: {"markets": workbook(One=blotter, Two=grid)},
    ][seed % 3]()
    reply = reply_in(api.post("/v1/portfolio/csv", files=files, data={"with_greeks": "false"}))
    wanted = portfolio(api, list(trades), markets, with_greeks=False)
    assert [
        each["error"]["message"] for each in reply["results"] + wanted["results"] if "error" in each
    ] == []
    assert {each["id"]: each["price"] for each in reply["results"]} == {
        each["id"]: each["price"] for each in wanted["results"]
    }

"""A book from two files, each CSV or JSON, whatever its name says."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

from pydantic import TypeAdapter

from app.core.errors import InputError
from app.schemas.book import PortfolioForm, Pricing
from app.schemas.limits import Limits
from app.schemas.streams import Source
from app.schemas.validation import parse_json, tidy_pair, validate
from app.sheets.encoding import as_text, check_encoding
from app.sheets.json_book import is_json, read_json_file
from app.sheets.markets import read_markets_sheet
from app.sheets.trades import read_trades_sheet

_FORM, _PRICING = TypeAdapter(PortfolioForm), TypeAdapter(Pricing)
_KEYWORDS = {name for name in PortfolioForm.model_fields if name.endswith(("order", "decimal", "sheet"))}


def read_form(fields: Mapping[str, Any]) -> PortfolioForm:
    """An option that is empty, as a browser sends one that was not filled in, is left out."""
    given = {name: value for name, value in fields.items() if value != "" and value is not None}
    return validate(
        _FORM,
        {
            name: value.strip().lower() if name in _KEYWORDS and isinstance(value, str) else value
            for name, value in given.items()
        },
    )


def _pricing(form: PortfolioForm) -> Pricing:
    model: Any = None
    if form.model is not None:
        try:
            text = form.model.strip()
            model = parse_json(text.encode(errors="replace")) if text[:1] == "{" else {"type": text}
        except InputError as error:
            raise error.under("model") from None
    return validate(_PRICING, {"model": model, "with_greeks": form.with_greeks, "by_expiry": form.by_expiry})


def _spots(markets: Source) -> dict[str, float]:
    return {
        tidy_pair(market["pair"]): market["spot"]
        for market in chain.from_iterable(markets.chunks)
        if isinstance(market, dict)
        and isinstance(market.get("pair"), str)
        and isinstance(market.get("spot"), int | float)
        and 0 < market["spot"] < 1e300
    }


def read_files(form: PortfolioForm, limits: Limits) -> tuple[Pricing, Source, Source]:
    """The options, the markets and the trades."""
    pricing = _pricing(form)
    check_encoding(form.encoding)
    markets, markets_warnings = as_text(form.markets, "markets", form.encoding)
    trades, trades_warnings = as_text(form.trades, "trades", form.encoding)
    if is_json(markets):
        quoted = read_json_file(markets, "markets", limits)
    else:
        limits.check_part(len(markets), "of quotes", "markets")
        quoted = read_markets_sheet(markets, form)
    quoted = quoted._replace(warnings=[*markets_warnings, *quoted.warnings, *trades_warnings])
    if is_json(trades):
        return pricing, quoted, read_json_file(trades, "trades", limits)
    return pricing, quoted, read_trades_sheet(trades, form, _spots(quoted), limits)

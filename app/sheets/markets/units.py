"""Whether a sheet's bare numbers are percentages. It is decided for the whole sheet, and doubts are told."""

from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

from app.core.market.currencies import currency
from app.schemas.fields import MAX_RATE, MAX_VOL
from app.schemas.problems import shown
from app.schemas.sheet_options import SheetOptions
from app.sheets.errors import option
from app.sheets.layout.cell_reader import scaled
from app.sheets.values.columns import RATES, VOLS, Column
from app.sheets.vocabulary import WORDS

_LEAST_PERCENT = {"atm": 0.2, "rates": 0.2, "smile": 0.02}
"""A column that stays below this looks like decimals."""
HIGH_DECIMAL = 0.1
"""A rate or a quote of the smile that is this high as a decimal is more often a percentage."""
_PEGGED = WORDS["currencies"]["pegged"].split()


class Figure(NamedTuple):
    column: Column
    text: str
    value: float
    """A decimal if it is marked, by a percent sign or by its heading. Otherwise as written."""
    is_marked: bool
    at: int | None = None
    """The position of its column in the table."""

    @property
    def group(self) -> str:
        name = self.column.name
        return (
            "rates"
            if name in RATES
            else "atm"
            if name in ("atm", "atm_forward")
            else "smile" * (name in VOLS)
        )


def _sizes(figures: Sequence[Figure], group: str) -> list[float]:
    return [abs(each.value) for each in figures if each.group == group and not each.is_marked]


class Units:
    """The units of one sheet's bare numbers.

    `elsewhere` is whether the book's other sheets are in percent.
    """

    def __init__(self, figures: Sequence[Figure], options: SheetOptions, *, elsewhere: bool) -> None:
        self._stated = {"vols": options.vol_unit, "rates": options.rate_unit}
        self._marked = {each.group for each in figures if each.is_marked}
        self._largest: dict[str, float] = {}
        for each in figures:
            if not each.is_marked:
                key = each.column.name if each.group == "smile" else each.group
                self._largest[key] = max(self._largest.get(key, 0.0), abs(each.value))
        atms, rates = _sizes(figures, "atm"), _sizes(figures, "rates")
        if atms:
            vols = median(atms) > MAX_VOL or (max(atms) > MAX_VOL and min(atms) > _LEAST_PERCENT["atm"])
        elif "atm" in self._marked:
            vols = any(each.column.power for each in figures if each.group == "atm")
        else:
            vols = elsewhere
        self.vols_in_percent = vols if options.vol_unit is None else options.vol_unit == "percent"
        self._elsewhere, is_alone = elsewhere, not atms and "atm" not in self._marked
        self._is_alone = is_alone
        follows = self.vols_in_percent and not (
            is_alone and max(rates, default=0.0) < _LEAST_PERCENT["rates"]
        )
        is_large = bool(rates) and (median(rates) > MAX_RATE or (is_alone and max(rates) > MAX_RATE))
        self._rates_in_percent = (
            follows or is_large if options.rate_unit is None else options.rate_unit == "percent"
        )
        self._examples = {
            _subject(each): each for each in reversed(figures) if each.value and self.is_percent(each)
        }

    def is_percent(self, figure: Figure) -> bool:
        if figure.is_marked or not figure.group:
            return False
        return self._rates_in_percent if figure.group == "rates" else self.vols_in_percent

    def decimal(self, figure: Figure) -> float:
        return scaled(figure.value, -2) if self.is_percent(figure) else figure.value

    def assumed(self, title: str) -> str | None:
        """The warning that bare numbers were read as percentages, unless the options said so."""
        subjects = [name for name in ("vols", "rates") if name in self._examples and not self._stated[name]]
        if not subjects:
            return None
        example = self._examples[subjects[0]]
        what = " and ".join(name.replace("vols", "volatilities") for name in subjects)
        remedy = " and ".join(option(f"{name[:-1]}_unit", "percent") for name in subjects)
        reading = f"{example.value:g} as {example.value:g}%"
        return f"In the {title}, {what} were read in percent: {reading}. To confirm that, set {remedy}."

    def doubts(self, figures: Sequence[Figure]) -> Iterator[tuple[Figure, str]]:
        """The bare numbers of one row that may be in the other unit, each with both readings."""
        has_bare_atm = any(each.group == "atm" and not each.is_marked for each in figures)
        for figure in {each.column.name + each.column.currency: each for each in figures}.values():
            group, subject = figure.group, _subject(figure)
            if figure.is_marked or not group or not figure.value or self._stated[subject]:
                continue
            if self.is_percent(figure):
                largest = self._largest[figure.column.name if group == "smile" else group]
                is_doubtful = largest < _LEAST_PERCENT[group]
            elif group == "rates":
                is_doubtful = (
                    self._elsewhere or "rates" in self._marked or ("atm" in self._marked and not has_bare_atm)
                )
            elif group == "atm":  # a smaller one would be no volatility in percent
                is_doubtful = figure.value >= _LEAST_PERCENT[group] and bool(self._marked - {"rates"})
            else:
                is_doubtful = group in self._marked or ("atm" in self._marked and not has_bare_atm)
            has_no_guide = self._is_alone and not self.is_percent(figure)
            if is_doubtful or (has_no_guide and abs(figure.value) >= HIGH_DECIMAL):
                among = " among percentages" * is_doubtful
                taken, other = figure.value, scaled(figure.value, 2)
                if not self.is_percent(figure):
                    taken, other = other, taken
                remedy = option(f"{subject[:-1]}_unit", "percent", "decimal")
                message = (
                    f"{shown(figure.text)} is a bare number{among}. It was read as {taken:g}%, "
                    f"and may be {other:g}%. Write it with a percent sign, or set {remedy}."
                )
                yield figure, message


def _subject(figure: Figure) -> str:
    return "rates" if figure.group == "rates" else "vols"


def implausible(atm: float, pair: str) -> str | None:
    """Why this ATM volatility is more likely in another unit, if it is."""
    is_main = currency(pair[:3]).is_main and currency(pair[3:]).is_main
    kind = "pegged" if pair in _PEGGED or pair[3:] + pair[:3] in _PEGGED else "main" if is_main else "other"
    least, most = WORDS["plausible_atm"][kind]
    if least <= atm <= most or not 0.0 < atm <= MAX_VOL:
        return None
    other, unit = (atm, "percent") if atm > most else (scaled(atm, 4), "decimal")
    return (
        f"An ATM volatility of {scaled(atm, 2):g}% is far from what {pair or 'a pair'} has. "
        f"If it is {other:g}%, write it so, or set {option('vol_unit', unit)}."
    )

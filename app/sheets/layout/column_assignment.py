"""Decides what each column of a table holds, by its heading and by its cells."""

from functools import cached_property
from itertools import islice

from app.schemas.coded import listed
from app.schemas.problems import shown
from app.sheets.errors import Report, option
from app.sheets.formats.raw_sheet import MOST_COLUMNS, BrokenCell, letters_of, text_of
from app.sheets.layout import unknown_columns
from app.sheets.layout.block import Block
from app.sheets.layout.known_headings import KNOWN_HEADINGS, is_in_the_money, is_side, lacks_delta
from app.sheets.layout.mapping import DeskMapping
from app.sheets.values.columns import (
    AMOUNTS,
    EXPIRIES,
    LOOSE_BARRIERS,
    NUMBERS,
    PILLARS,
    RATES,
    SCHEDULES,
    SMILE,
    Column,
    column_of,
)
from app.sheets.values.desk_words import PLACEHOLDERS, is_date, suits
from app.sheets.vocabulary import ALARMS, key_of

_SAMPLED = 200
_BARE_CURRENCY = {"ccy", "currency", "cur", "curr"}
_MAY_REPEAT = {"type", "option", "side", "remark", "status"}
"""Several columns may give these. A row on which they differ fails."""
_MAY_YIELD = {"id", "pair", "trade_date", "cut", "valuation_date", "deal_spot"}
"""If several columns give one of these fields, the one with the plainest heading is read."""
_FAMILIES = [{*AMOUNTS}, {*EXPIRIES}, {*RATES, "forward_points", "forward"}]
_IGNORING = option("ignore_columns", "NAMES")


class _ColumnAssigner:
    def __init__(self, block: Block, mapping: DeskMapping, report: Report) -> None:
        self._block, self._mapping, self._report = block, mapping, report
        self._known, self._headings = KNOWN_HEADINGS[block.role], block.headings
        self._where = block.place(None if block.is_turned else block.header_row)
        self.columns: dict[int, Column] = {}
        self._ranks = [-1 if mapping.renames(each) else self._known.rank(each) for each in block.headings]
        """How plainly each heading names a field: the lower, the plainer."""
        self._unread: list[int] = []
        self._alarming: set[int] = set()

    def read(self) -> None:
        if any(self._headings[MOST_COLUMNS:]):
            self._stop(f"{self._where}: there are over {MOST_COLUMNS} columns. Remove some.")
            return
        places = [
            at
            for at, heading in enumerate(self._headings[:MOST_COLUMNS])
            if not self._mapping.ignores(heading)
        ]
        left = [at for at in sorted(places, key=self._ranks.__getitem__) if not self._place(at)]
        for at in sorted(left):
            self._judge(at)
        self._drop_needless()
        self.columns = dict(sorted(self.columns.items()))
        self._tell_unread()

    def _stop(self, message: str, code: str = "invalid_sheet") -> None:
        self._report.stop(self._block.role, message, code)

    def _name(self, at: int) -> str:
        return shown(self._headings[at]) if self._headings[at] else letters_of(at)

    def _all_columns(self) -> list[Column]:
        """The table's own columns so far, and those that `trade_fields` adds to a table of trades."""
        given = self._mapping.trade_fields if self._block.role == "trades" else []
        return [*self.columns.values(), *(column for column, _ in given)]

    def _has(self, *fields: str) -> bool:
        return any(column.name in fields for column in self.columns.values())

    @cached_property
    def _samples(self) -> dict[int, dict[str, None]]:
        """Some distinct cells of each column that its heading does not settle. It fills `_alarming` too."""
        headings = enumerate(self._headings[:MOST_COLUMNS])
        samples: dict[int, dict[str, None]] = {at: {} for at, each in headings if not self._is_settled(each)}
        searched = {at for at in samples if self._ranks[at] > 0 or not self._candidates(at)}
        for rows, _ in self._block.batches() if samples else ():
            for at, sample in samples.items():
                distinct = dict.fromkeys(listed(rows.columns[at], ""))
                for cell in islice(distinct, max(_SAMPLED - len(sample), 0)):
                    if (text := text_of(cell)) and text.lower() not in PLACEHOLDERS:
                        sample[cell if type(cell) is BrokenCell else text] = None
                if at in searched:
                    words = "\n".join([cell for cell in distinct if type(cell) is str])
                    if ALARMS.search(words.lower()):
                        self._alarming.add(at)
            if not searched and all(samples.values()):
                break
        return samples

    def _is_settled(self, heading: str) -> bool:
        found = self._mapping.candidates(self._block.role, heading)
        is_own = self._known.is_own(heading) and key_of(heading) != "settlement"  # which may head dates
        return len(found) == 1 and (self._mapping.renames(heading) or is_own)

    def _cells(self, at: int, column: Column | None = None) -> list[str]:
        if self._is_settled(self._headings[at]):
            return []
        meant = self._mapping.values(self._headings[at], column)
        return list(filter(None, (meant.get(cell.casefold(), cell) for cell in self._samples[at])))

    def _share(self, at: int, column: Column) -> float:
        """The share of the column's distinct cells that suit this field."""
        cells = [cell for cell in self._cells(at, column) if type(cell) is not BrokenCell]
        if column.field == "valuation_date" and len(cells) > 1 and self._ranks[at] > 0:
            return 0.5 * all(map(is_date, cells))  # more likely expiries
        return sum(suits(column, cell) for cell in cells) / len(cells) if cells else 1.0

    def _place(self, at: int) -> bool:
        """Assigns a column by its heading.

        Returns False if the heading is unknown, or its cells do not suit it.
        """
        heading = self._headings[at]
        if not (found := self._candidates(at)):
            return False
        column = max(found, key=lambda each: self._share(at, each))
        if len(found) > 1 and all(type(cell) is BrokenCell for cell in self._cells(at)):  # nothing to go by
            column = max(
                found, key=lambda each: (self._ranks[at] > 0 and each.kind in NUMBERS, each.kind != "pair")
            )
        share, is_plain = self._share(at, column), self._ranks[at] <= 1 or self._known.may_matter(heading)
        if self._ranks[at] >= 0 and (column.is_of_life or column.name == "trade_date"):
            if not share or self._has(column.name):
                return False
            is_plain = is_plain or column.is_of_life
        if not share and self._ranks[at] > 0 and column.field != "status":
            numeric = [each for each in found if each.kind in (*NUMBERS, "date", "expiry")]
            if not (numeric and is_plain):
                return False
            column = numeric[0]  # its cells will fail one by one
        elif share < 0.5 and not is_plain and column.field != "status":
            return False
        if column.field == "amount_currency" and key_of(heading) in _BARE_CURRENCY:
            return self._place_currency(at, column)
        if column.field[:4] in SMILE and lacks_delta(heading) and not self._mapping.renames(heading):
            column = self._at_neighbours_delta(at, column)
        if column.field in PILLARS and is_in_the_money(heading) and not self._mapping.renames(heading):
            message = (
                f"{self._where}, column {self._name(at)}: read as {column.name}, which is exact only for "
                f"forward deltas with no premium. Confirm that in {self._mapped(at, column.name)}."
            )
            self._report.warn("assumed_column", message)
        return self._add(at, column)

    def _candidates(self, at: int) -> tuple[Column, ...]:
        """The fields that the heading may stand for. A bare Bid or Ask belongs to the quote on its left."""
        heading = self._headings[at]
        if self._block.role == "markets" and is_side(heading) and not self._mapping.renames(heading):
            quote = next((each for each in reversed(self._headings[:at]) if not is_side(each)), "")
            heading = f"{quote} {heading}"
        found = self._mapping.candidates(self._block.role, heading)
        if any(column.needs_a_schedule for column in found) and not (
            self._has_schedule or self._mapping.renames(heading)
        ):
            return tuple(column for column in found if not column.needs_a_schedule)
        return found

    @cached_property
    def _has_schedule(self) -> bool:
        named = (self._mapping.candidates(self._block.role, heading) for heading in self._headings)
        return any(column.parent in SCHEDULES for columns in named for column in columns)

    def _at_neighbours_delta(self, at: int, column: Column) -> Column:
        """A bare Fly after 10D RR is the 10-delta one."""
        for heading in reversed(self._headings[:at]):
            found = self._mapping.candidates("markets", heading)
            if found and found[-1].field in SMILE and not lacks_delta(heading):
                return column._replace(field=column.field[:2] + found[-1].field[2:] + column.field[4:])
        return column

    def _place_currency(self, at: int, column: Column) -> bool:
        """A bare Ccy is that of the amount beside it, which may be a premium."""

        def owner(place: int) -> str:
            heading = self._headings[place] if 0 <= place < len(self._headings) else ""
            for each in self._mapping.candidates("trades", heading):
                if each.field in AMOUNTS and self._has(each.currency_field) and self._has_balances(at):
                    return ""
                if each.field in AMOUNTS:
                    return "other" if each.is_of_life else each.currency_field
            is_sum = self._known.is_harmless(heading) and any(
                cell[-1].isdigit() for cell in self._cells(place)
            )
            return "other" if is_sum and not all(map(is_date, self._cells(place))) else ""

        left, right = owner(at - 1), owner(at + 1)
        if left == "other" and right in ("", "other"):
            is_premiums = any(each.name == "premium.amount" for each in self._candidates(at - 1))
            if is_premiums and not self._has("premium.currency"):
                self.columns[at] = column_of("trades", "premium.currency")
            else:
                self._unread.append(at)
            return True
        if (left or right) == "other":
            return False
        return self._add(at, column_of("trades", left or right) if left or right else column)

    def _has_balances(self, at: int) -> bool:
        """Whether this column is a balance's `currency` in our own columns, which also have its `amount`."""
        return key_of(self._headings[at]) == "currency" and "amount" in map(key_of, self._headings)

    def _add(self, at: int, column: Column) -> bool:
        if self._add_leg(at, column):
            return True
        heading = self._headings[at]
        is_loose = self._ranks[at] > 1 and not self._known.may_matter(heading)
        family = next((each for each in _FAMILIES if column.name in each), set())
        for place, other in self.columns.items():
            is_twin = _slot(other) == _slot(column)
            is_firm = self._ranks[place] <= 1
            if column.field in _MAY_REPEAT and (self._ranks[at] > 0 or self._ranks[place] < 0 or not is_twin):
                column = column._replace(is_hint=column.is_hint or (is_twin and is_firm and is_loose))
            elif is_loose and (
                (is_twin and column.field in _MAY_YIELD)
                or (is_firm and self._outranks(other, column, family))
            ):
                return False
            elif is_twin:
                first, second = sorted((place + 1, at + 1))
                names = f"{self._name(first - 1)} and {self._name(second - 1)}"
                remedy = f"Of {names}, keep one, or list the other in {_IGNORING}."
                if letter := self._block.letter(second - 1):
                    remedy += (
                        f" Its letter names it too, as {self._block.grid.tab or self._block.role}!{letter}."
                    )
                self._stop(
                    f"{self._where}: columns {first} and {second} are both {column.name}. {remedy}",
                    "duplicate_column",
                )
                return True
        self.columns[at] = column
        return True

    def _add_leg(self, at: int, column: Column) -> bool:
        """Assigns an amount as the second leg of another column's. Returns False if it is no such leg."""
        if column.parent or column.field not in ("amount", "notional") or not column.currency:
            return False
        alike = (column.name, "leg_amount")
        legs = {place: each for place, each in self.columns.items() if each.name in alike}
        if not legs or any(each.currency in ("", column.currency) for each in legs.values()):
            return False
        for place, each in (legs | {at: column}).items():
            self.columns[place] = each._replace(field="leg_amount")
        return True

    def _outranks(self, other: Column, column: Column, family: set[str]) -> bool:
        """Whether `other`, which is plainly named, already gives what the loosely named `column` would."""
        if other.name == "payout" or (other.name in RATES and not self._has("domestic_rate", "foreign_rate")):
            return _slot(other) == _slot(column)
        if other.name in (*RATES, "forward_points", "forward") and column.name in family:
            return sum(each.name in family for each in self.columns.values()) > 1
        return _slot(other) == _slot(column) or other.name in family

    def _judge(self, at: int) -> None:
        """A column that is not known is understood by its cells, stops the sheet, or is not read."""
        heading, cells, verdict = self._headings[at], self._cells(at), None
        if self._known.may_matter(heading) and not self._known.is_harmless(heading):
            return self._refuse_by_name(at)
        named = [each for each in self._candidates(at) if each.field == "type"]
        if named and cells and not self._has("type"):  # or an Asian call would pass for a vanilla
            self.columns[at] = named[0]
            return None
        if cells and self._block.role != "history":
            judge = unknown_columns.of_trades if self._block.role == "trades" else unknown_columns.of_markets
            verdict = judge(heading, cells, {column.name for column in self._all_columns()})
        if isinstance(verdict, str):
            return self._refuse(at, verdict)
        if verdict is not None and verdict.field == "value_date":
            self.columns[at] = verdict
            return None
        if verdict is not None and verdict.field == "other_date":  # it is checked, but gives no field
            self.columns[at] = verdict
        elif verdict is not None:
            return self._understand(at, verdict)
        elif at in self._alarming and self._block.role == "trades" and not self._known.holds_names(heading):
            self.columns[at] = column_of("trades", "remark")
        return self._unread.append(at)

    def _refuse_by_name(self, at: int) -> None:
        found = self._candidates(at)
        if len(found) == 1 and (
            odd := next((each for each in self._cells(at) if not suits(found[0], each)), "")
        ):
            remedy = option("mapping", repr(f"{found[0].name}:WORD=MEANING"))
            return self._refuse(at, f"since {shown(odd)} is no {found[0].name}.", f"Translate it in {remedy}")
        guess = self._known.likeliest(self._headings[at], 0.6)
        hint = f" Did you mean {guess}?" if guess else ""
        return self._refuse(at, f"whose name suggests that it bears on prices.{hint}")

    def _mapped(self, at: int, field: str) -> str:
        return option("mapping", repr(f"{self._headings[at][:60]}={field}"))

    def _understand(self, at: int, column: Column) -> None:
        self.columns[at] = column
        if self._block.role == "trades":
            remedy = f"Confirm that in {self._mapped(at, column.name)}, or list it in {_IGNORING}."
            message = f"{self._where}, column {self._name(at)}: read as the {column.name}, by its cells."
            self._report.warn("assumed_column", f"{message} {remedy if self._headings[at] else 'Name it.'}")

    def _refuse(self, at: int, why: str, remedy: str = "") -> None:
        remedy = remedy or f"Say what it is in {self._mapped(at, 'FIELD')}"
        remedy = f"{remedy}, or list it in {_IGNORING}." if self._headings[at] else "Name it, or remove it."
        self._stop(
            f"{self._where}, column {self._name(at)}: unknown column, {why} {remedy}", "unknown_column"
        )

    def _drop_needless(self) -> None:
        fields = {column.field for column in self._all_columns()}
        for at, column in list(self.columns.items()):
            name = column.field
            if (
                (name in PILLARS and {f"rr{name[-2:]}", f"bf{name[-2:]}"} <= fields)
                or (name in ("ccy1", "ccy2") and "pair" in fields)
                or (name == "deal_spot" and fields.isdisjoint(LOOSE_BARRIERS))
            ):
                self._unread.append(at)
                del self.columns[at]
            elif name == "deal_spot":  # few rows need it, so a cell that is no level fails none
                self.columns[at] = column._replace(is_hint=True)
            elif name == "trade_date" and key_of(self._headings[at]) == "date":
                self._understand(at, column)

    def _tell_unread(self) -> None:
        headings = [self._headings[at] for at in sorted(self._unread) if self._headings[at]]
        if self._block.role == "trades":
            headings = [
                each for each in headings if not (self._mapping.carries_all or self._mapping.carries(each))
            ]
        if headings:
            carrying = f", or {option('carry', 'NAMES')}" if self._block.role == "trades" else ""
            message = (
                f"The {self._block.title} has columns that were not read: {', '.join(map(shown, headings))}. "
                f"If one matters, say what it is in {option('mapping', 'HEADING=FIELD')}. "
                f"If not, list them in {_IGNORING}{carrying}."
            )
            self._report.warn("unknown_column", message)


def _slot(column: Column) -> tuple[str, ...]:
    """What a column gives. Two columns with the same slot are duplicates."""
    return column.name, column.side, column.currency if column.field in RATES else ""


def assign_columns(block: Block, mapping: DeskMapping, report: Report) -> dict[int, Column]:
    """The columns to read, by position."""
    header = _ColumnAssigner(block, mapping, report)
    header.read()
    return header.columns

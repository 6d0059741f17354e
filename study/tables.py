"""The study's results as Markdown."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from app.core.jit.compiled import Floats
from study.pool import ADDED_PRODUCTS, PAPER_PRODUCTS
from study.run import Measured, Outcome
from study.weights import FAR, LITTLE_OF_PREMIUM, MUCH_OF_PREMIUM, NEAR, SMALL, Sample

_SKEWS = {"under 0.1": (0.0, 0.1), "0.1 to 0.25": (0.1, 0.25), "over 0.25": (0.25, 9.0), "All": (0.0, 9.0)}
_COLUMNS = {
    **{name: (name,) for name in PAPER_PRODUCTS},
    "Paper's pool": PAPER_PRODUCTS,
    **{name: (name,) for name in ADDED_PRODUCTS},
}


def _table(names: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (names, ["---", *["--:"] * (len(names) - 1)], *rows)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _epsilon(in_spreads: Floats) -> str:
    error = float(in_spreads @ in_spreads)
    return f"{error:,.0f}" if error >= 100.0 else f"{error:.1f}"


def _sizes(misses: Floats) -> str:
    return f"{np.sqrt(np.mean(misses**2)):.2f} ({np.abs(misses).max():.2f})"


def _parameters(measured: Measured) -> str:
    return ", ".join(f"{measured.model[name]:.2f}" for name in "abc" if name in measured.model)


def _counted(warnings: Counter[str]) -> str:
    return ", ".join(f"`{code}` {count}" for code, count in sorted(warnings.items()))


def warning_record(trades: Sample) -> str:
    errors, rows = np.abs(trades.hybrid - trades.price), []
    sizes = {
        f"Over {FAR:.0%} off": errors > FAR,
        f"{SMALL:.1%} to {FAR:.0%} off, and over {MUCH_OF_PREMIUM:.0%} of the premium": (
            (errors > SMALL) & (errors <= FAR) & (errors > MUCH_OF_PREMIUM * trades.premium)
        ),
        f"Under {NEAR:.0%} off": errors < NEAR,
        f"Under {NEAR:.0%} off, and under {LITTLE_OF_PREMIUM:.0%} of the premium": (
            (errors < NEAR) & (errors < LITTLE_OF_PREMIUM * trades.premium)
        ),
    }
    for name, (low, high) in _SKEWS.items():
        is_in_row = (low <= trades.skew) & (trades.skew < high)
        warned = [trades.warned[size & is_in_row] for size in sizes.values()]
        rows.append([name, *(f"{each.sum() / max(len(each), 1):.0%} of {len(each):,}" for each in warned)])
    names = "Risk reversal over ATM", *sizes
    introduction = "The share of trades that warn `model_risk`, by how far off they are, in units:"
    return "\n\n".join(["### The warning's record", introduction, _table(names, rows)])


def tables_of(outcome: Outcome) -> str:
    columns, models = [outcome.rows(products) for products in _COLUMNS.values()], outcome.models
    errors = [
        [name, _parameters(each), *(_epsilon(each.in_spreads[rows]) for rows in columns)]
        for name, each in models.items()
    ]
    misses = [(name, each.misses, each.warnings) for name, each in models.items()]
    misses.append(("*Range of the quotes*", np.ptp(outcome.quoted, axis=0), outcome.quote_warnings))
    sizes = [
        [name, *(_sizes(each[rows]) for rows in columns), _counted(warnings)]
        for name, each, warnings in misses
    ]
    return "\n\n".join(
        [
            f"### {outcome.pair}",
            "ε against the model-made quotes:",
            _table(["Model", "a, b, c", *_COLUMNS], errors),
            "Error in percent of payout or notional, root mean square (largest):",
            _table(["Model", *_COLUMNS, f"Warnings, of {len(outcome.pool)} trades"], sizes),
        ]
    )

"""Small charts for a notebook, as SVG. They need no plotting library, and every label is escaped."""

import math
from collections.abc import Callable, Sequence
from html import escape

_WIDTH, _HEIGHT, _LEFT, _TOP, _BOTTOM = 340, 190, 80, 24, 22
_GAIN, _LOSS = "#2a7ab9", "#c8483c"


def _scale(low: float, high: float, start: float, end: float) -> Callable[[float], float]:
    return lambda value: start + (end - start) * ((value - low) / (high - low) if high > low else 0.5)


def _label(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="currentColor">{escape(text)}</text>'


def _chart(
    title: str,
    amounts: Sequence[float],
    ends: tuple[str, str],
    width: int,
    marks: Callable[[Callable[[float], float]], str],
) -> str:
    """`marks` draws the data, given the height of each amount. `ends` label the horizontal axis."""
    low, high = min(0.0, *amounts), max(0.0, *amounts)
    y = _scale(low, high, _HEIGHT - _BOTTOM, _TOP)
    parts = [
        _label(_LEFT, 14, title, "start"),
        *(
            _label(_LEFT - 4, y(each) + 4, f"{each:,.0f}" if abs(each) > 99 else f"{each:.3g}", "end")
            for each in (low, high)
        ),
        _label(_LEFT, _HEIGHT - 6, ends[0], "start"),
        _label(width, _HEIGHT - 6, ends[1], "end"),
        f'<path d="M{_LEFT} {y(0.0):.1f}H{width}" stroke="gray"/>',
        marks(y),
    ]
    frame = f'width="{width + 8}" height="{_HEIGHT}" font-size="11" role="img" aria-label="{escape(title)}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>{"".join(parts)}</svg>'


def line_chart(title: str, points: Sequence[tuple[float, float | None]]) -> str:
    """Points are in order of their first number. One that lacks its second is left out."""
    known = [(at, amount) for at, amount in points if amount is not None and math.isfinite(amount)]
    if not known:
        return ""
    x = _scale(known[0][0], known[-1][0], _LEFT, _WIDTH)

    def marks(y: Callable[[float], float]) -> str:
        line = " ".join(f"{x(at):.1f},{y(amount):.1f}" for at, amount in known)
        return f'<polyline points="{line}" fill="none" stroke="{_GAIN}" stroke-width="2"/>'

    ends = f"{known[0][0]:.6g}", f"{known[-1][0]:.6g}"
    return _chart(title, [amount for _, amount in known], ends, _WIDTH, marks)


def bar_chart(title: str, bars: Sequence[tuple[str, float]]) -> str:
    """A bar for each name, which shows when the pointer is over it."""
    x = _scale(0, len(bars), _LEFT, 2 * _WIDTH)
    width = 0.8 * (x(1) - x(0))

    def marks(y: Callable[[float], float]) -> str:
        return "".join(
            f'<path d="M{x(at + 0.5):.1f} {y(0.0):.1f}V{y(amount):.1f}" stroke-width="{width:.2f}" '
            f'stroke="{_LOSS if amount < 0.0 else _GAIN}"><title>{escape(name)}: {amount:,.2f}</title></path>'
            for at, (name, amount) in enumerate(bars)
        )

    return _chart(
        title, [amount for _, amount in bars], (bars[0][0][:40], bars[-1][0][:40]), 2 * _WIDTH, marks
    )

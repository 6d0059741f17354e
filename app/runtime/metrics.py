"""Prometheus counters and a latency histogram, summed over workers.

Each worker writes its totals through to a memory-mapped file of its own, so a scrape is exact
whichever worker answers it, and a dead worker's counts remain. prometheus_client's own multiprocess
mode does the same, but is chosen at import, once for a process, and takes locks on every count.
"""

import json
import uuid
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from pathlib import Path

from prometheus_client.core import CounterMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.mmap_dict import MmapedDict

from app.runtime.trace import Trace

_BOUNDS = (0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
_COUNTERS = {
    "vv_requests": ("Requests answered.", ("method", "route", "status")),
    "vv_trades_priced": ("Trades priced; in a grid, once for each cell.", ("route",)),
    "vv_clamps": ("Trades on which a no-arbitrage clamp was binding.", ("code",)),
    "vv_warnings": ("Warnings given.", ("code",)),
}


@cache
def _series(*name_and_labels: str | int) -> str:
    """Labels come from the code, never from a request, so there are only so many."""
    return json.dumps(name_and_labels)


class Metrics:
    """Use it from one thread. `folder` is shared by the workers, and empty when the service starts."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder, self._file = folder, None
        self._totals: dict[str, float] = {}
        if folder is not None:
            draft = folder / uuid.uuid4().hex
            self._file = MmapedDict(str(draft))  # type: ignore[no-untyped-call]
            draft.with_suffix(".ready").touch()  # others cannot read it until it has its header

    def _add(self, series: str, amount: float) -> None:
        total = self._totals[series] = self._totals.get(series, 0.0) + amount
        if self._file is not None:
            self._file.write_value(series, total, 0.0)  # type: ignore[no-untyped-call]

    def add(self, trace: Trace, method: str, route: str, seconds: float) -> None:
        add = self._add
        add(_series("vv_requests", method, route, trace.status), 1)
        add(_series("bucket", route, bisect_left(_BOUNDS, seconds)), 1)
        add(_series("seconds", route), seconds)
        if trace.trades:
            add(_series("vv_trades_priced", route), trace.trades)
        for code, count in trace.clamps:
            add(_series("vv_clamps", code), count)
        for code, count in trace.warnings:
            add(_series("vv_warnings", code), count)

    def _of_all_workers(self) -> dict[str, float]:
        if self._folder is None:
            return self._totals
        totals: dict[str, float] = defaultdict(float)
        for marker in self._folder.glob("*.ready"):
            values = MmapedDict.read_all_values_from_file(marker.with_suffix(""))  # type: ignore[no-untyped-call]
            for series, total, *_ in values:
                totals[series] += total
        return totals

    def collect(self) -> Iterator[Metric]:
        counters = {
            name: CounterMetricFamily(name, meaning, labels=labels)
            for name, (meaning, labels) in _COUNTERS.items()
        }
        buckets: dict[str, list[float]] = defaultdict(lambda: [0.0] * (len(_BOUNDS) + 1))
        seconds: dict[str, float] = defaultdict(float)
        for series, total in sorted(self._of_all_workers().items()):
            name, *labels = json.loads(series)
            if name == "bucket":
                buckets[labels[0]][labels[1]] = total
            elif name == "seconds":
                seconds[labels[0]] = total
            else:
                counters[name].add_metric([str(label) for label in labels], total)
        yield from counters.values()
        latency = HistogramMetricFamily(
            "vv_request_duration_seconds", "From a request's headers to its reply's end.", labels=["route"]
        )
        edges = [*(str(float(bound)) for bound in _BOUNDS), "+Inf"]
        for route, counts in buckets.items():
            latency.add_metric([route], list(zip(edges, accumulate(counts), strict=True)), seconds[route])
        yield latency

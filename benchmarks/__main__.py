"""`make bench` runs every benchmark; `make bench ARGS="core http"` runs those. Keep the machine quiet."""

import importlib
import sys

from app.runtime.warmup import warm_up
from app.settings import Settings

BENCHMARKS = (
    "desk",
    "core",
    "smiles",
    "http",
    "calibration",
    "portfolio",
    "tickets",
    "reports",
    "diffusion",
    "hybrid",
    "schedules",
    "spread",
    "workers",
    "startup",
)


def main(names):
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"No benchmark is called {', '.join(sorted(unknown))}. Choose from {', '.join(BENCHMARKS)}.")
    warm_up(Settings().cache_dir)
    print("| Work | Ours | Peer | Result | Target |\n|---|---|---|---|---|")
    missed = False
    for name in names or BENCHMARKS:
        for *cells, met in importlib.import_module(f"benchmarks.{name}").measure():
            print(f"| {' | '.join(cells)}{'' if met else ': MISSED'} |", flush=True)
            missed |= not met
    sys.exit(missed)


if __name__ == "__main__":
    main(sys.argv[1:])

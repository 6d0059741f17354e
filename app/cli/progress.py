"""A progress bar on standard error, for a terminal only."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress as Bar

from app.service.book.intake import Progress


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """It leaves nothing behind."""
    bar = Bar(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    tasks = {}

    def show(stage: str, done: float, total: float | None) -> None:
        if stage not in tasks:
            for task in bar.task_ids:
                bar.remove_task(task)
            tasks[stage] = bar.add_task(stage, total=total)
        bar.update(tasks[stage], completed=done)

    if bar.disable:
        yield show
        return
    with bar:
        yield show

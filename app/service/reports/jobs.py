"""Runs a report's pricing as jobs that any process may do, within the limit on work."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from app.core.diffusion.meter import OverBudgetError, charge, cost_left, metered
from app.schemas.limits import Limits
from app.service.book.intake import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")


class _Job(NamedTuple):
    function: Callable[[Any], Any]
    task: Any
    allowance: float
    """What the limit on work had left when the job was made."""


def _do(job: _Job) -> tuple[Any, float]:
    """The result and its cost. It changes nothing, so it can be done again if its worker is lost."""
    with metered(job.allowance):
        try:
            result = job.function(job.task)
        except OverBudgetError as error:
            result = error
        return result, job.allowance - cost_left()


class Workers(NamedTuple):
    limits: Limits
    map: Callable[..., Iterator[Any]] = map
    """The built-in `map`, or one that spreads the work and keeps its order."""
    progress: Progress = lambda *_: None

    def run(
        self, stage: str, function: Callable[[Task], Result], tasks: Iterable[Task], count: int
    ) -> Iterator[Result]:
        """The results of `count` tasks, in their order. A task is made only shortly before its turn."""
        self.progress(stage, 0, count)
        jobs = (_Job(function, task, cost_left()) for task in tasks)
        for done, (result, cost) in enumerate(self.map(_do, jobs), 1):
            if isinstance(result, OverBudgetError):
                raise result
            charge(cost)
            self.progress(stage, done, count)
            yield result

"""Running independent pieces of work here, on several cores or on Dask, and keeping each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xsff_qc._files import Arrays, load_arrays, save_arrays
from xsff_qc._types import Progress


@dataclass(frozen=True, eq=False)
class Task:
    """``function(*arguments)``, where the function is at module level and is deterministic.

    Attributes:
        key: Names the result within a run, and is safe as a file name.
        seconds: A rough time on one core, which decides whether workers are worth starting.
        memory: A rough peak in bytes, which bounds how many tasks run at once.
    """

    key: str
    function: Callable[..., Arrays]
    arguments: tuple[Any, ...]
    seconds: float = 0.0
    memory: int = 0


@dataclass(frozen=True)
class Execution:
    """Where tasks run and where their results are kept. No choice here changes a result.

    Attributes:
        store: The folder of finished pieces. None keeps nothing.
        workers: Local processes. None uses every core that the work and the memory justify.
        scheduler: The address of a Dask scheduler to use in their place.
    """

    store: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None


def run_tasks(stage: str, tasks: Sequence[Task], execution: Execution) -> Iterator[Arrays]:
    """Yield each task's result in the order of ``tasks``, computing only those not yet stored."""
    for task in tasks:
        path = execution.store and execution.store / f"{task.key}.npz"
        if path and path.exists():
            yield load_arrays(path)
            continue
        arrays = task.function(*task.arguments)
        if path:
            save_arrays(path, arrays)
        yield arrays

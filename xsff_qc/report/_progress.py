"""Progress bars on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console

from xsff_qc._types import Progress


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Give a ``Progress`` that reports each finished stage."""
    console = Console(stderr=True, markup=False)

    def report(stage: str, done: int, total: int) -> None:
        if done == total:
            console.print(f"{stage}: {done}/{total}")

    yield report

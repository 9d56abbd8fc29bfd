"""Progress bars on standard error."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from rich import progress as bars
from rich.console import Console
from rich.table import Column

from xsff_qc._base import Progress
from xsff_qc.report._console import plain
from xsff_qc.report._words import one_line

_SECONDS_BETWEEN_LINES = 30.0


@contextmanager
def progress_bars(console: Console | None = None) -> Iterator[Progress]:
    """Give a ``Progress`` that draws a bar for each stage, or in a log file an occasional line."""
    console = console or Console(stderr=True)
    if not (console.is_interactive or console.is_jupyter):
        yield _lines(console)
        return
    # Rich's ellipsis is not ASCII.
    cut = partial(
        Column, no_wrap=True, overflow="crop" if console.options.ascii_only else "ellipsis"
    )
    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False, table_column=cut()),
        bars.BarColumn(table_column=cut()),
        bars.MofNCompleteColumn(table_column=cut()),
        bars.TimeRemainingColumn(elapsed_when_finished=True, table_column=cut()),
        console=console,
        refresh_per_second=4,
        # Standard output may be carrying JSON.
        redirect_stdout=False,
    )
    stages: dict[str, bars.TaskID] = {}

    def report(stage: str, done: int, total: int) -> None:
        if stage not in stages:
            display.start()
            stages[stage] = display.add_task(plain(console, one_line(stage)).plain, total=total)
        display.update(stages[stage], completed=done, total=total)

    try:
        yield report
    finally:
        if stages:
            display.stop()


def _lines(console: Console) -> Progress:
    last = time.monotonic()

    def report(stage: str, done: int, total: int) -> None:
        nonlocal last
        if done == total or time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            console.print(plain(console, f"{one_line(stage)}: {done}/{total}"), soft_wrap=True)

    return report

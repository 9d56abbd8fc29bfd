"""Running independent pieces of work here, on several cores or on Dask, and keeping each."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from xsff_qc._base._errors import InputError, RunError
from xsff_qc._base._files import Arrays, load_arrays, save_arrays
from xsff_qc._base._types import Progress

_WORTH_WORKERS = 4.0  # seconds of work; starting a worker takes about one
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")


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
        stored_only: Compute nothing, and refuse if a piece is missing.
    """

    store: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None
    stored_only: bool = False


def run_tasks(stage: str, tasks: Sequence[Task], execution: Execution) -> Iterator[Arrays]:
    """Yield each task's result in the order of ``tasks``, computing only those not yet stored."""
    store = execution.store
    paths = [store / f"{task.key}.npz" for task in tasks] if store else []
    missing = {i: task for i, task in enumerate(tasks) if not (paths and paths[i].exists())}
    if missing and execution.stored_only:
        raise InputError(
            f"{store} lacks {len(missing)} of its {len(tasks)} pieces. "
            "Repeat the `xsff run` command with the same --out to finish the run."
        )
    report = execution.progress or (lambda stage, done, total: None)
    done = len(tasks) - len(missing)
    report(stage, done, len(tasks))
    early: dict[int, Arrays] = {}
    finishing = _compute(missing, execution)
    try:
        for index in range(len(tasks)):
            while index in missing and index not in early:
                finished, arrays = next(finishing)
                early[finished] = arrays
                if paths:
                    save_arrays(paths[finished], arrays)
                done += 1
                report(stage, done, len(tasks))
            yield early.pop(index) if index in missing else load_arrays(paths[index])
    finally:
        finishing.close()


def worker_count(tasks: Sequence[Task], requested: int | None) -> int:
    """Return how many local processes to use, never more than fit in memory together."""
    import loky
    import psutil

    if requested is None:
        requested = loky.cpu_count() if sum(task.seconds for task in tasks) > _WORTH_WORKERS else 1
    largest = max((task.memory for task in tasks), default=0)
    fitting = psutil.virtual_memory().available // max(largest, 1)
    return int(max(1, min(requested, len(tasks), fitting)))


def _perform(task: Task) -> Arrays:
    from threadpoolctl import threadpool_limits

    # One thread also fixes the order of sums, so every way of running gives the same bits.
    with threadpool_limits(1):
        return task.function(*task.arguments)


def _compute(
    tasks: dict[int, Task], execution: Execution
) -> Generator[tuple[int, Arrays], None, None]:
    """Yield results as they finish."""
    if not tasks:
        return
    workers = worker_count(list(tasks.values()), execution.workers)
    if execution.scheduler is None and workers == 1:
        yield from ((index, _perform(task)) for index, task in tasks.items())
        return
    pool = _dask_pool(execution.scheduler) if execution.scheduler else _local_pool(workers)
    with pool as (executor, slots):
        waiting = iter(tasks.items())
        running: dict[Future[Arrays], int] = {}
        while True:
            for index, task in islice(waiting, max(0, slots() - len(running))):
                running[executor.submit(_perform, task)] = index
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()


@contextmanager
def _local_pool(workers: int) -> Iterator[tuple[Executor, Callable[[], int]]]:
    import loky

    # Unlike multiprocessing, loky needs no `if __name__ == "__main__"` in the user's script.
    executor = loky.ProcessPoolExecutor(workers, env=_ONE_THREAD, initializer=_follow_parent)
    try:
        yield executor, lambda: 2 * workers
    except loky.BrokenProcessPool as error:
        raise RunError(
            "A worker was killed, perhaps for lack of memory. Finished pieces are kept: "
            "run again with fewer --workers."
        ) from error
    finally:
        executor.shutdown(kill_workers=True)


def _follow_parent() -> None:
    """End this worker when the run that started it is killed."""
    import psutil

    parent = psutil.Process().parent()

    def watch() -> None:
        while parent.is_running() and os.getppid() == parent.pid:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _dask_pool(address: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            '--scheduler needs the dask extra. In a clone of xsff-qc: pip install ".[dask]".'
        ) from error
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one, and give its address as "
            "tcp://HOST:PORT."
        ) from error
    try:
        # Asked anew each time, because a batch queue adds workers as it goes.
        yield client.get_executor(pure=False), lambda: 2 * sum(client.nthreads().values()) + 8
    except (distributed.KilledWorker, CancelledError, OSError) as error:
        raise RunError(
            f"The Dask cluster failed ({type(error).__name__}). Finished pieces are kept: "
            "check its workers' memory, and run again."
        ) from error
    finally:
        client.close()

import os
import time

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from xsff_qc._base._errors import InputError, RunError
from xsff_qc._base._files import load_arrays, save_arrays
from xsff_qc._base._tasks import Execution, Task, run_tasks, worker_count


def square(number):
    time.sleep(0.05 * (number % 2))  # finish out of order
    threads = max(pool["num_threads"] for pool in threadpool_info())
    return {"value": np.array(number**2), "threads": np.array(threads)}


def squares(count, function=square):
    return [Task(f"piece-{k}", function, (k,)) for k in range(count)]


def values(tasks, execution):
    return [int(arrays["value"]) for arrays in run_tasks("test", tasks, execution)]


@pytest.mark.parametrize("workers", [1, 2])
def test_results_keep_their_order_on_one_blas_thread(workers):
    results = list(run_tasks("test", squares(6), Execution(workers=workers)))
    assert [int(r["value"]) for r in results] == [0, 1, 4, 9, 16, 25]
    assert {int(r["threads"]) for r in results} == {1}


def test_only_missing_pieces_are_computed(tmp_path):
    values(squares(3), Execution(tmp_path))
    computed, progress = [], []
    spy = lambda k: computed.append(k) or square(k)  # noqa: E731
    execution = Execution(tmp_path, progress=lambda _, *counts: progress.append(counts))
    assert values(squares(5, spy), execution) == [0, 1, 4, 9, 16]
    assert computed == [3, 4]
    assert progress == [(3, 5), (4, 5), (5, 5)]


def test_stored_only_refuses_an_unfinished_run(tmp_path):
    values(squares(2), Execution(tmp_path))
    with pytest.raises(InputError, match="lacks 1 of its 3 pieces"):
        values(squares(3), Execution(tmp_path, stored_only=True))


def test_a_dead_worker_is_a_clear_error():
    with pytest.raises(RunError, match="worker was killed"):
        values(squares(3, os._exit), Execution(workers=2))


def test_workers_are_bounded_by_memory_and_by_the_work():
    assert worker_count([Task("a", square, (), 100, 1 << 60)] * 4, 4) == 1
    assert worker_count([Task("a", square, (), 0.01)] * 4, None) == 1
    assert worker_count([Task("a", square, ())] * 4, 3) == 3


def test_array_files_refuse_pickles_truncation_and_newer_formats(tmp_path):
    path = tmp_path / "piece.npz"
    save_arrays(path, {"x": np.arange(1000)})
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="truncated"):
        load_arrays(path)
    np.savez(path, x=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="plain arrays"):
        load_arrays(path)
    np.savez(path, format="xsff-arrays/2")
    with pytest.raises(InputError, match="Upgrade"):
        load_arrays(path)

"""A folder that was damaged, or written by another release."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from tests.devices.services import CountsBackend
from tests.devices.workloads import marked_pubs, yes
from xsff_qc._base._errors import InputError
from xsff_qc._base._files import save_arrays
from xsff_qc.devices._collect import collect_jobs
from xsff_qc.devices._status import job_status
from xsff_qc.devices._submit import submit_jobs


@pytest.fixture
def backend(tmp_path):
    """The backend of a run in ``tmp_path`` whose first job failed."""
    backend = CountsBackend()
    backend.fails = lambda index: index == 0
    submit_jobs(tmp_path, marked_pubs(backend, shots=(4, 4, 4))[0], backend=backend, confirm=yes)
    return backend


@pytest.mark.parametrize(
    "pattern", ["ledger.json", "jobs/00001.json", "templates/*.qpy", "values/set-0.npz"]
)
def test_a_truncated_file_is_named_and_nothing_is_sent(tmp_path, backend, pattern):
    (path,) = tmp_path.glob(pattern)
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(InputError, match=path.name):
        submit_jobs(tmp_path, backend=backend, confirm=yes)
    assert len(backend.sent) == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("xsff-ledger/2", "xsff-ledger/3", "newer"),
        ('"set-0"', '"../set-0"', "damaged"),
        ('"stop": 4', '"stop": 40', "beyond its circuits"),
    ],
)
def test_an_altered_ledger_is_refused(tmp_path, backend, old, new, message):
    path = tmp_path / "ledger.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        job_status(tmp_path)


def test_altered_values_are_not_sent(tmp_path, backend):
    save_arrays(tmp_path / "values" / "set-0.npz", {"values": np.ones((4, 3))})
    with pytest.raises(InputError, match="has changed"):
        submit_jobs(tmp_path, backend=backend, confirm=yes)


def test_a_lost_ledger_does_not_start_the_run_afresh(tmp_path, backend):
    (tmp_path / "ledger.json").unlink()
    with pytest.raises(InputError, match="lost its ledger"):
        submit_jobs(tmp_path, marked_pubs(backend, seed=1)[0], backend=backend, confirm=yes)
    assert len(backend.sent) == 3


def test_a_folder_can_be_moved(tmp_path, backend, tmp_path_factory):
    moved = shutil.copytree(tmp_path, tmp_path_factory.mktemp("elsewhere") / "run")
    assert submit_jobs(moved, backend=backend, confirm=yes).complete
    assert len(backend.sent) == 4


@pytest.mark.parametrize("call", [submit_jobs, job_status, collect_jobs])
def test_a_folder_with_no_run_is_left_alone(tmp_path, call):
    with pytest.raises(InputError, match="nothing was submitted"):
        call(tmp_path / "typo")
    assert not (tmp_path / "typo").exists()


@pytest.mark.parametrize(
    "change",
    [
        {"values": np.full((4, 3), np.nan)},
        {"values": np.zeros((4, 2))},
        {"shots": 0},
        {"key": "SET-1"},
    ],
)
def test_a_malformed_pub_is_refused(tmp_path, change):
    backend = CountsBackend()
    pubs, _ = marked_pubs(backend)
    with pytest.raises(InputError):
        submit_jobs(tmp_path, [replace(pubs[0], **change), *pubs[1:]], backend=backend, confirm=yes)
    assert not backend.sent

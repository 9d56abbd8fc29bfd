from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import xsff_qc as xq
from xsff_qc._cli._main import app
from xsff_qc.exact import _blocks, find_blocks
from xsff_qc.exact._memo import Memo
from xsff_qc.models import Operation
from xsff_qc.protocol import load_protocol
from xsff_qc.symmetry import resolve_symmetry


@pytest.fixture
def computed(monkeypatch):
    """The number of states and the order of N in each computation of blocks."""
    sizes, resolve = [], _blocks._resolve

    def counting(sectors, terms):
        sizes.append((terms[0].shape[0], sectors.symmetry.subgroup.order))
        return resolve(sectors, terms)

    monkeypatch.setattr(_blocks, "_resolve", counting)
    monkeypatch.setattr(_blocks._RECENT, "_kept", {})
    return sizes


def test_a_random_run_finds_its_blocks_once(computed, monkeypatch):
    protocol = load_protocol("s3-chain", ["evolution.kind=random"])
    assert xq.run(protocol).solutions
    assert computed.count((9, 3)) == 1
    monkeypatch.setattr(_blocks, "_RECENT", Memo(lambda _: 0, 0, 0))
    xq.run(load_protocol("s3-chain", ["evolution.kind=random"]))
    assert computed.count((9, 3)) > 2, "without the memo, a run asks more than once"


def test_writing_the_symmetries_finds_the_blocks_once_for_each_group(computed, tmp_path):
    CliRunner().invoke(app, ["symmetries", "s3-chain", "--out", str(tmp_path / "found.toml")])
    assert (tmp_path / "found.toml").exists()
    assert [order for states, order in computed if states == 9] == [3, 6]


def test_other_terms_or_another_group_get_their_own_blocks(computed):
    def blocks(model):
        return find_blocks(model, resolve_symmetry(model))

    model = load_protocol("s3-chain").model
    first = blocks(model)
    assert blocks(load_protocol("s3-chain").model) is first
    assert not first.multiplets[0].flags.writeable
    assert blocks(replace(model, terms=model.terms[:2])).dimension > first.dimension == 6
    unknown = replace(model, generators=(Operation.identity(model.space),), sector_names=())
    assert [block.column for block in blocks(unknown).blocks] == [(1,), (1,), (2,)]
    assert len(computed) == 3


def test_the_memo_drops_the_least_recent_and_keeps_nothing_large():
    memo, calls = Memo(lambda array: array.nbytes, 3, 100), []
    for size in (1, 2, 3, 1, 4, 1, 2, 101, 101, 1, 99, 1, 2):
        memo.get(size, lambda size=size: calls.append(size) or np.zeros(size, np.uint8))
    assert calls == [1, 2, 3, 4, 2, 101, 101, 99, 2]

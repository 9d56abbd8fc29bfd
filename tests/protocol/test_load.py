import tomllib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.protocol.values import contents, mutated
from xsff_qc._base._errors import InputError
from xsff_qc.models._builtin import BUILTINS
from xsff_qc.models.tables._define import builtin_model, define_model, term
from xsff_qc.protocol._dump import dump_protocol
from xsff_qc.protocol._load import load_protocol, make_protocol, protocol_from_tables
from xsff_qc.protocol._protocol import Protocol
from xsff_qc.protocol._shipped import shipped_protocols, shipped_text
from xsff_qc.symmetry._check import check_model

CLEAN = """
title = "Potts"
[model]
sites = 4
dimension = 3
[operators]
shift = [[0, 0, 1], [1, 0, 0], [0, 1, 0]]
twist = [[0, "1j", 0], ["-1j", 0, 0], [0, 0, 0]]
[[model.terms]]
products = [[-1, "Z", "Zdag"], [-1, "Zdag", "Z"]]
coupling = { normal = [1.0, 0.25] }
[[model.terms]]
products = [[-1, "X"], [0.5, "twist"]]
coupling = { uniform = [0.5, 1.5] }
on = [[0], [2]]
hermitian_conjugate = true
[symmetry]
generators = ["shift", { permutation = "reflection", operators = ["X", "I"] }]
charges = ["Sz"]
sectors = { a = { shift = 1 } }
time_reversal = [["1", "2"]]
[evolution]
kind = "floquet"
times = [0, { start = 4, stop = 8, step = 2 }]
window = [4, 8]
[ensemble]
realizations = 3
[device.ensemble]
realizations = 7
seed = 5
"""


@pytest.fixture
def load(tmp_path):
    def load(text=CLEAN, *overrides, **options):
        (tmp_path / "p.toml").write_text(text, encoding="utf-8")
        return load_protocol(tmp_path / "p.toml", overrides, **options)

    return load


def test_a_file_gives_its_values(load):
    protocol = load()
    assert (protocol.title, protocol.method, protocol.backend) == ("Potts", "exact", None)
    assert protocol.evolution.times == (0, 4, 6, 8)
    assert protocol.time_reversal == (("1", "2"),)
    assert [t.sites for t in protocol.model.terms] == [(0, 1), (1, 2), (2, 3), (0,), (2,)]


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("sites = 4", "Sites = 4.0"),
        ("dimension = 3", 'dimension = "3"'),
        ("[ensemble]", "[ENSEMBLE]"),
        ("realizations = 3", "realisations = 3e0"),
        ('"floquet"', '" Floquet "'),
        ("floquet", "ｆｌｏｑｕｅｔ"),
        ("normal", "Gaussian"),
        ('"1j"', '"1i"'),
        ('"-1j"', '"−i"'),
        ("0.25", '"1/4"'),
        ('["shift",', '[{ name = "shift", operator = "SHIFT" },'),
        ('[["1", "2"]]', "[[1, 2]]"),
        ("hermitian_conjugate = true", 'Hermitian-Conjugate = "Yes"'),
        ("title", 'format = "XSFF-Protocol/1"\ntitle'),
    ],
)
def test_input_as_people_write_it(load, clean, typed):
    assert clean in CLEAN
    assert contents(load(CLEAN.replace(clean, typed))) == contents(load())


def test_device_tables_come_after_the_file_and_before_overrides(load):
    on_device = load(CLEAN, "ensemble.seed=9", backend="fake_boston")
    assert (on_device.ensemble.realizations, on_device.ensemble.seed) == (7, 9)
    assert (on_device.method, on_device.backend) == ("aer", "fake_boston")
    assert load(CLEAN, "run.backend=fake_boston").ensemble.realizations == 7
    assert load(CLEAN, "device.ensemble.seed=2", backend="b").ensemble.seed == 2
    assert load(CLEAN, "run.method=aer", method="EXACT", backend="b").method == "exact"
    assert load().ensemble.realizations == 3


def test_overrides(load):
    protocol = load(
        CLEAN,
        "Ensemble.Realisations = 200",
        "model.terms[0].coupling=pi/4",
        "model.terms.1.coupling={normal=[0, 2]}",
        "evolution.times=1,2,3",
        "evolution.window=auto",
        "symmetry.generators=[shift, reflection]",
        "title=1, 2 # or 3",
    )
    assert protocol.ensemble.realizations == 200
    assert protocol.model.terms[0].coupling.parameters == (np.pi / 4,)
    assert protocol.model.terms[-1].coupling.kind == "normal"
    assert (protocol.evolution.times, protocol.evolution.window) == ((1, 2, 3), None)
    assert protocol.model.generators[1].permutation == (3, 2, 1, 0)
    assert protocol.title == "1, 2 # or 3"


def test_the_title_says_when_the_model_was_changed(load):
    assert load(CLEAN, "model.sites=6", "ensemble.seed=2").title == "Potts (but sites = 6)"
    assert load(CLEAN, "ensemble.seed=2").title == "Potts"


def test_an_override_reaches_a_key_under_its_other_spelling(load):
    protocol = load(CLEAN.replace("dimension", "dimensions"), "model.dimension=[3, 3]")
    assert protocol.model.space.dimensions == (3,) * 4


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ("{start=0, stop=0.3, step=0.1}", (0, 0.1, 0.2, 0.3)),
        ("{start=1, stop=2, count=3}", (1, 1.5, 2)),
        ("{start=1, stop=100, count=3, spacing='log'}", (1, 10, 100)),
        ("[5, {stop=2}, 1]", (0, 1, 2, 5)),
    ],
)
def test_times(times, expected):
    assert load_protocol("my-model", [f"evolution.times={times}"]).evolution.times == expected


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("ensemble.realization=2", "ensemble: Unknown key.*'realizations'"),
        ("ensemle.seed=2", "Did you mean 'ensemble'"),
        ("seed=2", "'ensemble.seed'"),
        ("model.terms.0.copling=1", r"model.terms\[0\]: Unknown key.*'coupling'"),
        ("device.ensemble.sead=1", "device.ensemble.*'seed'"),
        ("evolution.kind=floquette", "Did you mean 'floquet'"),
        ("model.name=hubard", "Did you mean 'hubbard'"),
        ("ensemble.seed", "table.key=value"),
        ("ensemble.seed=-1", "at least 0"),
        ("ensemble.seed=true", "Expected a number"),
        ("ensemble.realizations=1e12", "limit"),
        ("ensemble.realizations=1,000", "comma"),
        ("model.sites=1000000000", "limit"),
        ("model.sites=1025", "limit"),
        ("model.terms.5.coupling=1", "list of 2"),
        ("operators.shift=[[1, 0], [0, nan]]", "operators.shift.*NaN"),
        ("operators.unused=[[1, 0], [0]]", "ragged"),
        ("evolution.step=nan", "NaN"),
        ("evolution.times={stop=1e11}", "limit"),
        ("evolution.times=[4.5]", "whole steps"),
        ("evolution.window=[9, 10]", "None of the times"),
        ("evolution.window=[8, 4]", "first ≤ last"),
        ("symmetry.time_reversal=[1, 2]", "list"),
        ("symmetry.time_reversal=[[1, 2], [2, 3]]", "one pair"),
        ("format=xsff-protocol/4", "newer"),
    ],
)
def test_refusals(load, override, cause):
    with pytest.raises(InputError, match=cause):
        load(CLEAN, override)


def test_sources(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s3-chain").mkdir()
    assert load_protocol("S3_Chain").title == load_protocol("s3-chain").title
    for source, cause in {
        "s3-chian": "'s3-chain'",
        "s3-chain.toml": "no file",
        ".": "folder",
    }.items():
        with pytest.raises(InputError, match=cause):
            load_protocol(source)


def test_time_reversal_alone_keeps_a_builtins_symmetry():
    protocol = load_protocol("paper-s3-chain", ["symmetry.time_reversal=[[1, 2]]"])
    assert len(protocol.model.generators) == 1
    assert protocol.time_reversal == (("1", "2"),)


def test_python_settings_are_checked_like_a_files():
    model = builtin_model("torus", sites=3)
    protocol = make_protocol(model, {"ensemble.seed": 4, "evolution.times": np.arange(3)})
    assert protocol.model is model
    changed = make_protocol(protocol, {"ensemble": {"realizations": 9}, "model.sites": 6})
    assert (changed.ensemble.realizations, changed.ensemble.seed) == (9, 4)
    assert (len(changed.model.terms), changed.evolution.times) == (5, (0, 1, 2))
    assert make_protocol(model, {"run.backend": "fake_boston"}).method == "aer"
    with pytest.raises(InputError, match="at least 1"):
        make_protocol(model, {"ensemble.realizations": 0})


def assert_round_trip(protocol, load):
    text = dump_protocol(protocol)
    assert contents(load(text)) == contents(protocol)
    assert dump_protocol(load(text)) == text


@pytest.mark.parametrize("name", shipped_protocols())
def test_shipped_protocols_round_trip_in_a_short_text(name, load):
    protocol = load_protocol(name, backend="fake_boston")
    assert protocol.title == shipped_protocols()[name] != ""
    assert protocol.title in shipped_text(name)
    assert_round_trip(protocol, load)
    assert len(dump_protocol(protocol)) < 2000
    assert "[device" not in dump_protocol(protocol)


@pytest.mark.parametrize("name", [n for n in shipped_protocols() if n.startswith("paper-")])
def test_the_papers_protocols_shrink_to_valid_models(name):
    protocol = load_protocol(name, ["model.sites=3"])
    check_model(protocol.model)
    assert protocol.model.notes == ()


@pytest.mark.parametrize("name", BUILTINS)
def test_a_model_with_no_recipe_round_trips(name, load):
    assert_round_trip(Protocol(BUILTINS[name](3)), load)


def test_a_changed_copy_of_a_model_is_dumped_as_it_is(load):
    protocol = load(CLEAN.replace('0.5, "twist', '0.7071, "twist'))
    assert protocol.model.notes
    assert_round_trip(protocol, load)
    fewer = replace(protocol.model, terms=protocol.model.terms[1:])
    assert_round_trip(replace(protocol, model=fewer), load)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 2**64), st.text(min_size=1).filter(str.strip), st.booleans())
def test_random_python_models_round_trip(seed, label, keep_recipe):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(6, 6)) + 1j * rng.normal(size=(6, 6))
    model = define_model(
        sites=4,
        dimension=[2, 3],
        terms=[term(matrix, name=label, hermitian_conjugate=True), term(matrix.round(5))],
        generators=[{"name": label, "operator": "X"}],
        sectors={label: {label: 1j}},
    )
    protocol = make_protocol(
        model if keep_recipe else replace(model),
        {"title": label, "ensemble.seed": seed, "evolution.times": rng.random(9)},
    )
    again = protocol_from_tables(tomllib.loads(dump_protocol(protocol)), [])
    assert contents(again) == contents(protocol)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(
    st.data(), st.sampled_from([CLEAN, shipped_text("paper-bose-hubbard").replace("= 8", "= 4")])
)
def test_a_damaged_protocol_is_refused_or_round_trips(data, text):
    tables = tomllib.loads(text)
    key = data.draw(st.sampled_from(list(tables)))
    try:
        protocol = protocol_from_tables(tables | {key: mutated(tables[key], data)}, [])
    except InputError:
        return
    again = protocol_from_tables(tomllib.loads(dump_protocol(protocol)), [])
    assert contents(again) == contents(protocol)

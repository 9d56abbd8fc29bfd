"""Exporting OpenQASM 3 and importing counts, as an operator of other hardware would."""

import csv
import json
import shutil
from collections import Counter
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator

from tests.devices.services import CountsBackend
from tests.devices.workloads import assert_shots, marked_pubs, yes
from xsff_qc._base._errors import InputError
from xsff_qc.circuits._pub import Pub
from xsff_qc.devices._shots import read_shots
from xsff_qc.devices._status import job_status
from xsff_qc.devices._submit import submit_jobs
from xsff_qc.devices.exports._counts import store_counts
from xsff_qc.devices.exports._export import export_circuits


def exported_circuits(manifest):
    """Yield each id, circuit and number of shots, knowing only what the export says."""
    out = manifest.parent
    for item in json.loads(manifest.read_text())["sets"]:
        template = qasm3.loads((out / item["template"]).read_text())
        for row in csv.DictReader((out / item["values"]).read_text().splitlines()):
            name = row.pop("circuit")
            if item["bound"]:
                circuit = qasm3.loads((out / item["bound"] / f"{name}.qasm").read_text())
            else:
                circuit = template.assign_parameters({k: float(v) for k, v in row.items()})
            yield name, circuit, item["shots"]


def as_json(counts, **changes):
    return json.dumps(
        {"format": "xsff-counts/1", "bit_order": "c0-last", "counts": counts} | changes
    )


def as_csv(counts):
    lines = [f"{name},{bits},{n}\n" for name, tally in counts.items() for bits, n in tally.items()]
    return "".join(["circuit,bits_c0_last,count\n", *lines])


def take(folder, content):
    path = folder / "counts.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return store_counts(folder, path)


def ids(manifest, key):
    lines = (manifest.parent / "values" / f"{key}.csv").read_text().splitlines()
    return [line.split(",")[0] for line in lines[1:]]


@pytest.fixture
def run(tmp_path):
    """Counts for the three circuits of an export in ``tmp_path``, and the shots they stand for."""
    manifest = export_circuits(tmp_path, marked_pubs(rows=(2, 1), shots=(4, 2))[0])
    tallies = [{"110": 1, "001": 3}, {"011": 4}, {"100": 2}]
    counts = dict(zip(ids(manifest, "set-0") + ids(manifest, "set-1"), tallies, strict=True))
    shots = {"set-0": [[1, 1, 1, 6], [3, 3, 3, 3]], "set-1": [[4, 4]]}
    return counts, {key: np.array(rows, np.uint64) for key, rows in shots.items()}


@pytest.mark.parametrize("bound", [False, True])
@pytest.mark.parametrize("routed", [False, True])
def test_round_trip_through_qasm_and_aer(tmp_path, bound, routed):
    backend = CountsBackend(11) if routed else None
    pubs, expected = marked_pubs(backend, bits=11, rows=(2, 1), shots=(3, 5))
    manifest = export_circuits(tmp_path, pubs, backend=backend, bound=bound)
    counts = {
        name: AerSimulator().run(circuit, shots=shots).result().get_counts()
        for name, circuit, shots in exported_circuits(manifest)
    }
    assert_shots(take(tmp_path, as_json(counts)).shots, expected)


@pytest.mark.parametrize("bound", [False, True])
def test_angles_survive_in_expressions_and_to_the_last_digit(tmp_path, bound):
    a, b = Parameter("a"), Parameter("b")
    gates = QuantumCircuit(2)
    gates.ry(1 - a, 0)
    gates.rzz(-2 * b, 0, 1)
    gates.rx(np.pi / 2 + 1e-10, 1)
    gates.rz(a, 1)
    values = np.array([[-1e-7, -0.123456789012345], [2.5, 1.0]])
    pub = Pub("set", gates.measure_all(inplace=False), values, 1)
    found = exported_circuits(export_circuits(tmp_path, [pub], bound=bound))
    for row, (_, circuit, _) in zip(values, found, strict=True):
        matrix = Operator(circuit.remove_final_measurements(inplace=False)).data
        np.testing.assert_allclose(matrix, Operator(gates.assign_parameters(row)).data, atol=1e-14)


def test_partial_imports_add_up_and_nothing_is_overwritten(tmp_path, run):
    counts, expected = run
    first, second, third = counts
    partial = take(tmp_path, as_json({name: counts[name] for name in (first, third)}))
    assert (list(partial.shots), partial.missing, partial.executions) == (["set-1"], ("set-0",), 6)
    assert "6 of 10" in job_status(tmp_path).summary()
    with pytest.raises(InputError, match="never overwritten"):
        take(tmp_path, as_json({second: counts[second], third: {"000": 2}}))
    assert read_shots(tmp_path).executions == 6
    assert_shots(take(tmp_path, as_csv(counts)).shots, expected)
    assert_shots(take(tmp_path, as_json(counts)).shots, expected)
    assert len(list((tmp_path / "shots").iterdir())) == 2


def rewritten(counts, outcome=str, count=int, name=str):
    return {name(k): {outcome(b): count(n) for b, n in t.items()} for k, t in counts.items()}


def decimal(counts):
    return rewritten(counts, lambda bits: str(int(bits, 2)))


SAME = {
    "c0 first": lambda c: as_json(rewritten(c, lambda b: b[::-1]), bit_order="C0_First"),
    "c0 first in csv": lambda c: as_csv(rewritten(c, lambda b: b[::-1])).replace("last", "first"),
    "hexadecimal": lambda c: as_json(rewritten(c, lambda b: hex(int(b, 2)))),
    "registers": lambda c: as_json(rewritten(c, lambda b: f"{b[0]} {b[1:]}")),
    "registers in csv": lambda c: as_csv(rewritten(c, lambda b: f"{b[:2]} {b[2]}")),
    "0b": lambda c: as_json(rewritten(c, lambda b: bin(int(b, 2)))),
    "lists": lambda c: as_json(rewritten(c, lambda b: str(list(map(int, b))))),
    "arrays": lambda c: as_json(rewritten(c, lambda b: str(np.array(list(b), float)))),
    "decimal with exponents": lambda c: as_json(
        rewritten(c, lambda b: f"{int(b, 2):e}"), outcomes="decimal"
    ),
    "tuples in csv": lambda c: as_csv(rewritten(c, lambda b: f'"{tuple(map(int, b))}"')),
    "shots as lists": lambda c: as_json(
        {k: [list(map(int, b[::-1])) for b in Counter(t).elements()] for k, t in c.items()},
        bit_order="c0-first",
    ),
    "shots as strings": lambda c: as_json({k: list(Counter(t).elements()) for k, t in c.items()}),
    "decimal": lambda c: as_json(decimal(c), format="xsff-counts/2", outcomes="decimal"),
    "decimal in csv": lambda c: as_csv(decimal(c)).replace("bits_", "decimal_"),
    "decimal, c0 highest": lambda c: as_json(
        rewritten(c, lambda b: str(int(b[::-1], 2))), outcomes="decimal", bit_order="c0-first"
    ),
    "floats": lambda c: as_json(rewritten(c, count=float)),
    "file names": lambda c: as_json(rewritten(c, name=lambda name: f"{name}.qasm")),
    "capitals": lambda c: as_json(c).upper(),
    "utf-16": lambda c: as_json(c).encode("utf-16"),
    "spreadsheet": lambda c: (
        f"Lab run\n\n{as_csv(c)},,\n".replace(",", ";").replace("\n", "\r\n").encode("utf-8-sig")
    ),
    "padded": lambda c: as_csv(rewritten(c, '"{}"'.format, float)).replace(",", ", ").title(),
}


@pytest.mark.parametrize("form", SAME)
def test_other_spellings_give_the_same_shots(tmp_path, run, form):
    assert_shots(take(tmp_path, SAME[form](run[0])).shots, run[1])


REFUSED = [
    (lambda c: as_json(c).replace('"bit_order": "c0-last", ', ""), "cannot be guessed"),
    (lambda c: as_json(c, bit_order="little"), "Unknown bit order"),
    (lambda c: as_csv(c).replace("bits_c0_last", "bits"), "cannot be guessed"),
    (lambda c: as_json(c, bit_order="c0-first").replace('"110"', '"0x6"'), "no first bit"),
    (lambda c: as_csv(c).replace(",001,", ",1,"), "leading zeros"),
    (lambda c: as_json(c).replace('"110"', '"0x8"'), "not a string of 3 bits"),
    (lambda c: as_json(c).replace('"110"', '"120"'), "not a string of 3 bits"),
    (lambda c: as_csv(c).replace(",001,3", ",001,2"), "add up to 3, and it needs 4"),
    (lambda c: as_json(rewritten(c, count=lambda n: n / 4)), "probabilities"),
    (lambda c: as_csv(c).replace(",110,1", ",110,-1").replace(",001,3", ",001,5"), "whole number"),
    (lambda c: as_json(rewritten(c, count=lambda n: float("nan"))), "whole number"),
    (lambda c: as_json(rewritten(c, name=lambda name: name + "9")), "no circuit"),
    (lambda c: as_json(c).replace('_1":', '_0":'), "twice"),
    (lambda c: as_csv(c) + as_csv(c).split("\n")[1], "twice"),
    (lambda c: as_json(c, format="xsff-counts/3", extra=1), "newer"),
    (lambda c: as_json(c).replace('"counts"', '"cuonts"'), "Did you mean 'counts'"),
    (lambda c: as_json(c)[:-9], "truncated"),
    (lambda c: as_csv(c)[:-5], "truncated"),
    (lambda c: json.dumps(c), "must read"),
    (lambda c: as_json(decimal(c)), '"outcomes" to "decimal"'),
    (lambda c: as_json(c, outcomes="decimal"), "Are they strings of bits"),
    (lambda c: as_json(rewritten(c, "000 {}".format)), "not a string of 3 bits"),
    (lambda c: as_json(c).replace('"110"', '"0b1000"'), "not a string of 3 bits"),
    (lambda c: as_json({k: [[[0, 1, 1], 4]] for k in c}), "not a string of 3 bits"),
    (lambda c: as_json(c).replace('"110"', '"0 01"'), "twice"),
    (lambda c: as_json({}), "no counts"),
]


@pytest.mark.parametrize(("spoil", "message"), REFUSED)
def test_doubtful_counts_are_refused_whole(tmp_path, run, spoil, message):
    with pytest.raises(InputError, match=message):
        take(tmp_path, spoil(run[0]))
    assert read_shots(tmp_path).executions == 0


def test_counts_of_another_run_with_the_same_keys_are_refused(tmp_path, run):
    export_circuits(tmp_path / "other", marked_pubs(rows=(2, 1), shots=(4, 2), seed=1)[0])
    with pytest.raises(InputError, match="another run"):
        take(tmp_path / "other", as_json(run[0]))


@settings(
    derandomize=True,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    write=st.sampled_from([as_json, as_csv]),
    place=st.floats(0, 1),
    cut=st.integers(0, 8),
    noise=st.text('{}[]",;:\n-.e \\', max_size=4),
)
def test_a_garbled_file_is_refused_or_read_rightly(tmp_path, run, write, place, cut, noise):
    text = write(run[0])
    shutil.rmtree(tmp_path / "shots", ignore_errors=True)
    start = int(place * len(text))
    with suppress(InputError):
        take(tmp_path, text[:start] + noise + text[start + cut :])
    assert_shots(take(tmp_path, text).shots, run[1])


def test_exports_and_submissions_do_not_share_a_folder(tmp_path, run):
    backend = CountsBackend()
    pubs, _ = marked_pubs(backend)
    with pytest.raises(InputError, match="not those recorded"):
        export_circuits(tmp_path, pubs)
    with pytest.raises(InputError, match="exported circuits"):
        submit_jobs(tmp_path, pubs, backend=backend, confirm=yes)
    submit_jobs(tmp_path / "sent", pubs, backend=backend, confirm=yes)
    with pytest.raises(InputError, match="submitted jobs"):
        export_circuits(tmp_path / "sent", pubs)
    with pytest.raises(InputError, match="submitted jobs"):
        take(tmp_path / "sent", as_json(run[0]))


def test_too_many_bound_circuits_are_refused_before_any_is_written(tmp_path):
    pubs, _ = marked_pubs(rows=(200_001,), shots=(1,))
    with pytest.raises(InputError, match="200,001 bound circuits"):
        export_circuits(tmp_path / "run", pubs, bound=True)
    assert not (tmp_path / "run").exists()

"""OpenQASM 3 with a manifest, for hardware that Qiskit does not reach."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from qiskit.providers import BackendV2

from xsff_qc._base import InputError, write_atomically
from xsff_qc.circuits import Pub
from xsff_qc.devices._ledger import (
    Ledger,
    check_unused,
    circuit_prefixes,
    has_ledger,
    locked,
    read_ledger,
    write_ledger,
)
from xsff_qc.devices._stored_circuits import (
    Workload,
    check_same_pubs,
    check_target,
    describe_pubs,
    input_names,
)

_MAX_BOUND_FILES = 200_000
_MAX_BYTES = 4_000_000_000
_VALUE_BYTES = 20
_DECLARATION = re.compile(r"^input float\[64\] angle_\d+;\n", re.MULTILINE)
_INPUT = re.compile(r"\bangle_(\d+)\b")


def export_circuits(
    folder: Path, pubs: Sequence[Pub], *, backend: BackendV2 | None = None, bound: bool = False
) -> Path:
    """Write ``export/`` in a folder, which holds all that the hardware's operator needs.

    Args:
        backend: The device that the circuits were transpiled for, if any.
        bound: Also write one file for each row, with its values in place of the inputs.

    Returns:
        The path of the manifest, which is written last.
    """
    workload = describe_pubs(pubs)
    if backend is not None:
        check_target(pubs, backend.target, backend.name)
    _check_size(workload, bound)
    ledger = Ledger(route="export", backend=backend.name if backend else "", pubs=workload.entries)
    with locked(folder):
        if has_ledger(folder):
            recorded = read_ledger(folder)
            if recorded.route != "export":
                raise InputError(f"{folder} holds submitted jobs. Export to a new --out folder.")
            check_same_pubs(recorded, workload, folder)
        else:
            check_unused(folder)
        write_ledger(folder, ledger)
        return _write_export(folder / "export", ledger, workload, bound)


def _write_export(out: Path, ledger: Ledger, workload: Workload, bound: bool) -> Path:
    for name, text in workload.texts.items():
        write_atomically(out / "templates" / f"{name}.qasm", text)
    sets = []
    for pub, entry, prefix in zip(
        workload.pubs, ledger.pubs, circuit_prefixes(ledger), strict=True
    ):
        rows = {f"{prefix}{k}": list(map(repr, row)) for k, row in enumerate(pub.values.tolist())}
        lines = [["circuit", *input_names(pub.circuit)], *([k, *row] for k, row in rows.items())]
        write_atomically(
            out / "values" / f"{pub.key}.csv", "".join(",".join(line) + "\n" for line in lines)
        )
        if bound:
            pieces = _INPUT.split(_DECLARATION.sub("", workload.texts[entry.template]))
            for name, row in rows.items():
                write_atomically(out / "bound" / pub.key / f"{name}.qasm", _bind(pieces, row))
        sets.append(
            {
                "key": pub.key,
                "template": f"templates/{entry.template}.qasm",
                "values": f"values/{pub.key}.csv",
                "bound": f"bound/{pub.key}" if bound else None,
                "circuits": entry.rows,
                "shots": entry.shots,
                "register": pub.circuit.cregs[0].name,
                "bits": entry.bits,
            }
        )
    manifest = {
        "format": "xsff-export/1",
        "backend": ledger.backend or None,
        "executions": ledger.executions,
        "sets": sets,
    }
    write_atomically(out / "manifest.json", json.dumps(manifest, indent=1) + "\n")
    return out / "manifest.json"


def _bind(pieces: list[str], row: list[str]) -> str:
    """Join a template that was split at its inputs, whose numbers are the odd pieces."""
    bound = pieces.copy()
    values = (row[int(column)] for column in pieces[1::2])
    bound[1::2] = [f"({value})" if value.startswith("-") else value for value in values]
    return "".join(bound)


def _check_size(workload: Workload, bound: bool) -> None:
    size = _VALUE_BYTES * sum(pub.values.size for pub in workload.pubs)
    files = 0
    if bound:
        size += size + sum(e.rows * len(workload.texts[e.template]) for e in workload.entries)
        files = sum(entry.rows for entry in workload.entries)
    if size > _MAX_BYTES or files > _MAX_BOUND_FILES:
        raise InputError(
            f"The export would take about {size / 1e9:.1f} GB, with {files:,} bound circuits; the "
            f"limits are {_MAX_BYTES / 1e9:.0f} GB and {_MAX_BOUND_FILES:,}. Lower "
            f"measurement.settings or the realisations{', or leave out --bound' * bound}."
        )

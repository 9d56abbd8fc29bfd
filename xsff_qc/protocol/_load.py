"""Reading a protocol from a file, from a shipped name or from Python values."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xsff_qc._base import (
    FilePath,
    InputError,
    check_format,
    fold,
    glance,
    located,
    match_keys,
    parse_text,
    read_bytes,
    suggestion,
    validate,
)
from xsff_qc.models import (
    Model,
    SymmetryTable,
    array_numbers,
    build_model,
    hamiltonian_model,
    is_circuit,
    is_hamiltonian,
    is_qasm_file,
    rebuild_model,
)
from xsff_qc.protocol._circuit import circuit_evolution, file_tables
from xsff_qc.protocol._dump import FORMAT, protocol_tables
from xsff_qc.protocol._kinds import without_other_kind
from xsff_qc.protocol._other_formats import refuse_other_format
from xsff_qc.protocol._overrides import Change, Overrides, changed, parse_overrides, plain_key
from xsff_qc.protocol._pauli_file import holds_pauli_sum, read_pauli_sum
from xsff_qc.protocol._protocol import Protocol
from xsff_qc.protocol._settings import SETTINGS, RunTable, check_evolution, read_settings
from xsff_qc.protocol._shipped import shipped_paths

ProtocolSource = Protocol | Model | FilePath

_MODEL_TABLES = ("model", "operators", "symmetry")
_KEYS = ("format", "title", *_MODEL_TABLES, *SETTINGS, "run", "device")
_GLANCE = 1 << 16
_DEVICE_TABLES = ("evolution", "ensemble", "measurement")


def load_protocol(
    source: FilePath,
    overrides: Overrides = (),
    *,
    method: str | None = None,
    backend: str | None = None,
) -> Protocol:
    """Read a protocol file, a file of a Pauli sum, or the shipped protocol of that name.

    Args:
        source: A path or a name. A file wins over a shipped protocol.
        overrides: Strings ``"table.key=value"``, or a mapping such as ``{"ensemble.seed": 2}``.
        method: ``"exact"`` or ``"aer"``, in place of the file's.
        backend: A device's name. It brings in the file's ``[device]`` tables, and makes
            ``"aer"`` the default method.
    """
    changes = parse_overrides(overrides)
    if backend is not None:
        changes = [(["run", "method"], "aer"), *changes, (["run", "backend"], backend)]
    if method is not None:
        changes.append((["run", "method"], method))
    path = _find(source)
    if _is_pauli_file(path):
        strings = read_pauli_sum(path)
        with located(source):
            return _changed(hamiltonian_model(strings), changes)
    tables = file_tables(path)
    with located(source):
        return protocol_from_tables(tables, changes)


def make_protocol(source: ProtocolSource, settings: Mapping[str, object] | None = None) -> Protocol:
    """Return a protocol for a model, or a changed copy of one, checked as a file would be.

    Args:
        source: A model, a protocol, a protocol file, the name of a shipped one, or a whole
            Hamiltonian: a Pauli sum or its file, an OpenFermion operator or a matrix. Or one
            Floquet period, as a ``QuantumCircuit`` or an OpenQASM file.
        settings: Values by their keys in a file, such as ``{"ensemble.realizations": 20}``.

    Returns:
        The protocol, which ``run``, ``plan`` and ``submit`` take.

    Examples:
        >>> protocol = make_protocol("s3-chain", {"model.sites": 3, "ensemble.seed": 2})
        >>> protocol.model.space.dimensions, protocol.ensemble.seed
        ((3, 3, 3), 2)
    """
    changes = parse_overrides(settings or {})
    if is_hamiltonian(source):
        # These say how it is read, and so come before its tables.
        keys = {_reading_key(path): value for path, value in changes if _reading_key(path)}
        changes = [change for change in changes if not _reading_key(change[0])]
        source = hamiltonian_model(source, **keys)
    if is_circuit(source):
        source = build_model({"circuit": source}, {})[0]
    if not isinstance(source, Model | Protocol):
        return load_protocol(source, settings or {})
    return _changed(source, changes)


def _reading_key(path: list[str]) -> str:
    table, *keys = map(plain_key, path)
    return keys[0] if table == "model" and keys in (["dimension"], ["spinful"]) else ""


def _changed(source: Model | Protocol, changes: list[Change]) -> Protocol:
    protocol = source if isinstance(source, Protocol) else Protocol(source)
    touched = {fold(path[0]) for path, _ in changes}.intersection(_MODEL_TABLES)
    tables = protocol_tables(protocol, with_model=bool(touched))
    if isinstance(source, Model):
        del tables["run"]["method"], tables["evolution"]["kind"]
    return protocol_from_tables(
        tables, changes, protocol.model if touched <= {"symmetry"} else None
    )


def _is_pauli_file(path: Path) -> bool:
    """Whether a file holds a Pauli sum. One of a known format that is not read is refused."""
    if not path.is_file() or is_qasm_file(path):  # a pipe can be read only once
        return False
    start = read_bytes(path, _GLANCE)
    refuse_other_format(path, start)
    refuse_other_format(path, (text := glance(start)).encode())
    return holds_pauli_sum(path, text)


def as_protocol(source: ProtocolSource) -> Protocol:
    """Return a protocol as it is, and anything else as ``make_protocol`` reads it."""
    return source if isinstance(source, Protocol) else make_protocol(source)


def _find(source: FilePath) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "Expected a model, a SparsePauliOp, a matrix, a QuantumCircuit, or a protocol's path "
            f"or name, not {type(source).__name__}."
        )
    path = os.path.expanduser(source)  # noqa: PTH111 (pathlib raises on names that it dislikes)
    is_folder = os.path.isdir(path)  # noqa: PTH112
    if os.path.exists(path) and not is_folder:  # noqa: PTH110
        return Path(path)
    shipped = shipped_paths()
    # A missing NAME.toml is a mistake in the path: the shipped one would lack the user's edits.
    for name, file in shipped.items():
        if fold(name) == fold(path):
            return file
    if is_folder:
        raise InputError(f"{source} is a folder. Give a protocol file, or a shipped one's name.")
    raise InputError(
        f"There is no file or shipped protocol {path!r}. {suggestion(Path(path).stem, shipped)}"
    )


def _older_version(name: object) -> int | None:
    """Return the version of an earlier format, whose text keeps the meaning that it had."""
    return {"xsff-protocol/1": 1, "xsff-protocol/2": 2}.get(str(name).strip().lower())


def _top_level(tables: Mapping[str, Any]) -> dict[str, Any]:
    # The format comes first, since a newer one explains the unknown keys that follow.
    for key, value in tables.items():
        if fold(key) == "format" and not _older_version(value):
            check_format(value, FORMAT, "The file")
    try:
        return match_keys(tables, _KEYS)
    except InputError as error:
        homes = dict.fromkeys(RunTable.model_fields, "run") | {"sites": "model", "terms": "model"}
        homes |= {key: name for name, kind in SETTINGS.items() for key in kind.__annotations__}
        for key in tables:
            if home := homes.get(str(key).lower()):
                raise InputError(f"Unknown key {key!r}. Did you mean '{home}.{key}'?") from None
        raise error


def _apply(tables: Any, changes: list[Change]) -> dict[str, Any]:
    tables = without_other_kind(tables, changes)
    for path, value in changes:
        tables = changed(tables, path, value)
    return _top_level(tables)


def _device_changes(table: object) -> list[Change]:
    with located("device"):
        tables = match_keys(table, _DEVICE_TABLES)
    for name, settings in tables.items():
        read_settings(name, settings, "device.")
    return parse_overrides(tables)


def _time_reversal(symmetry: SymmetryTable | None) -> tuple[tuple[str, str], ...] | None:
    if symmetry is None or symmetry.time_reversal is None:
        return None
    pairs = symmetry.time_reversal
    labels = [label for pair in pairs for label in set(pair)]
    if any(len(pair) != 2 for pair in pairs) or len(set(labels)) < len(labels):
        raise InputError(
            "symmetry.time_reversal: Expected pairs of sector labels, each label in one pair, "
            'such as [["1", "2"]].'
        )
    return tuple((first, second) for first, second in pairs)


def _amended(title: str, changes: list[Change]) -> str:
    """Add any changes of the model to a title that was written for the model before them."""
    if not title or any(fold(path[0]) == "title" for path, _ in changes):
        return title
    edits = [
        ".".join(path[1:] or path)
        + (f" = {value}" if isinstance(value, str | int | float) else " changed")
        for path, value in changes
        if fold(path[0]) in _MODEL_TABLES
    ]
    return f"{title} (but {', '.join(edits)})" if edits else title


def protocol_from_tables(
    written: Mapping[str, Any], changes: list[Change], model: Model | None = None
) -> Protocol:
    """Check a protocol's tables, after the changes.

    Args:
        model: It stands in for its tables or, if they are there, for the terms in them.
    """
    written = _top_level(written)
    tables = _apply(written, changes)
    run = validate(RunTable, tables.get("run", {}), "run")
    on_device = _device_changes(tables.get("device", {}))
    if run.backend is not None:
        tables = _apply(written, on_device + changes)
    settings = {name: read_settings(name, tables.get(name, {})) for name in SETTINGS}
    with located("title"):
        title = _amended(parse_text(tables.get("title", "")), changes)
    if model is not None and "model" not in tables:
        pairing = {"time_reversal": tables.get("symmetry", {}).get("time_reversal")}
        symmetry: SymmetryTable | None = validate(SymmetryTable, pairing, "symmetry")
    elif "model" in tables:
        beside = {key: tables[key] for key in _MODEL_TABLES[1:] if key in tables}
        version, given = _older_version(tables.get("format")), array_numbers(changes)
        if model is None:
            model, side = build_model(tables["model"], beside, version=version, given=given)
        else:
            model, side = rebuild_model(model, tables["model"], beside, given)
        symmetry = side.symmetry
    else:
        raise InputError("There is no [model] table. `xsff init my-model` writes an example.")
    evolution = circuit_evolution(model, settings["evolution"], tables.get("evolution", {}))
    settings["evolution"] = evolution
    check_evolution(evolution)
    return Protocol(
        model,
        method=run.method or ("aer" if run.backend else "exact"),
        backend=run.backend,
        time_reversal=_time_reversal(symmetry),
        title=title,
        **settings,
    )

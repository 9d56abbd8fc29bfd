"""Writing files whole or not at all, and reading arrays back without pickle."""

import io
import os
import uuid
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base._errors import InputError, RunError
from xsff_qc._base._tolerances import FINE_ROUNDING, decimals

Arrays: TypeAlias = dict[str, NDArray[Any]]

_ARRAYS_FORMAT = "xsff-arrays/1"


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a file so that a crash leaves the old content or the new, never a part."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        if scratch.exists():
            scratch.unlink()
        raise RunError(
            f"Cannot write {path}: {error.strerror}. Free some space or choose another folder."
        ) from error


def check_format(found: object, expected: str, source: object) -> None:
    """Refuse a file whose ``format`` is not ``expected``, which reads ``name/version``."""
    name, _, version = expected.partition("/")
    found_name, _, found_version = str(found).strip().lower().partition("/")
    if (found_name, found_version) == (name, version):
        return
    if found_name == name and found_version.isdecimal() and int(found_version) > int(version):
        raise InputError(
            f"{source} has format {found}, which is newer than the {expected} that this "
            "release reads. Upgrade xsff-qc."
        )
    raise InputError(f'{source} has format {found!r}; it must be "{expected}".')


def save_arrays(path: Path, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Store named arrays as a versioned .npz file."""
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, format=np.array(_ARRAYS_FORMAT), **arrays)
    write_atomically(path, buffer.getvalue())


def read_npz(path: Path, *, max_bytes: int | None = None) -> Arrays:
    """Read any .npz file of plain arrays, unless it unpacks to more than ``max_bytes``."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if max_bytes is None or size <= max_bytes:
            with np.load(path, allow_pickle=False) as stored:
                return {name: np.asarray(stored[name]) for name in stored.files}
    except (OSError, ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"Cannot read {path} as an .npz file of plain arrays ({error}). "
            "If it is truncated, copy it again."
        ) from error
    raise InputError(f"{path} unpacks to {size:,} bytes; the limit is {max_bytes:,}. Thin it out.")


def load_arrays(path: Path) -> Arrays:
    """Read what ``save_arrays`` stored."""
    arrays = read_npz(path)
    check_format(str(arrays.pop("format", "none")), _ARRAYS_FORMAT, path)
    return arrays


def json_ready(value: Any, unusual: Callable[[Any], Any]) -> Any:
    """Return lists, tables, text and numbers. A dataclass becomes the table of its fields.

    Args:
        unusual: Writes what JSON lacks: complex numbers (given as an array), NaN or infinity.
    """
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: json_ready(item, unusual) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item, unusual) for item in value]
    if isinstance(value, complex) or (isinstance(value, np.ndarray) and np.iscomplexobj(value)):
        return unusual(np.asarray(value))
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else json_ready(value.tolist(), unusual)
    return unusual(value) if isinstance(value, float) and not np.isfinite(value) else value


def pairs_or_null(value: Any) -> Any:
    """Write a complex number as ``[re, im]``, and NaN or infinity as null."""
    if not np.iscomplexobj(value):
        return None
    pairs = np.stack([np.real(value), np.imag(value)], axis=-1)
    return (pairs.round(decimals(FINE_ROUNDING)) + 0.0).tolist()

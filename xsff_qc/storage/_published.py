"""xSFF curves in the .npz layout of the paper's authors, which has no error bars."""

import re
from itertools import combinations_with_replacement, product
from pathlib import Path

import numpy as np

from xsff_qc._base import Arrays, InputError, Reals, read_npz
from xsff_qc.analysis import Curves, Plateaus, drift, plateaus_from_scatter, scatter
from xsff_qc.symmetry import Subgroup

_MAX_BYTES = 1 << 30
_FEWEST_TIMES = 96
_WINDOW_STARTS = (1 / 4, 3 / 8, 1 / 2, 5 / 8, 3 / 4)


def read_curves(path: Path, subgroup: Subgroup) -> tuple[Curves, Plateaus]:
    """Read the raw curves, find their plateau window and estimate the errors from its scatter.

    A sector of N that the file leaves out counts as empty: nothing is known about it.
    """
    arrays = read_npz(path, max_bytes=_MAX_BYTES)
    times = _numbers(arrays, "t_calc", path)
    if len(times) < _FEWEST_TIMES or (np.diff(times) <= 0).any():
        raise InputError(f"{path}: t_calc must hold at least {_FEWEST_TIMES} increasing times.")
    names = _sector_names(arrays, path)
    places = _places(names, subgroup, path)
    dimensions = _numbers(arrays, "d_irreps", path, len(names))
    if (dimensions != subgroup.dimensions[places]).any():
        raise InputError(
            f"{path} has irreps of dimensions {dimensions.astype(int).tolist()}, but the "
            f"protocol's N has {subgroup.dimensions[places].tolist()}. Give the matching protocol."
        )
    size = len(subgroup.sectors)
    benchmark, values = np.zeros(size), np.zeros((len(times), size, size))
    benchmark[places] = _numbers(arrays, "sector_dims", path, len(names)) / dimensions
    if (benchmark < 0).any() or not benchmark.any():
        raise InputError(f"{path}: sector_dims must count the states of each sector.")
    for (a, first), (b, second) in combinations_with_replacement(
        zip(places, names, strict=True), 2
    ):
        curve = _numbers(arrays, _curve_key(arrays, first, second), path, len(times))
        values[:, a, b] = values[:, b, a] = curve

    curves = Curves(times, values, (float(times[_window_start(values)]), float(times[-1])))
    return curves, plateaus_from_scatter(subgroup, benchmark, curves)


def _window_start(values: Reals) -> int:
    """Return the earliest start after which every curve is flat, or else the latest one tried."""
    # A trend inflates its own window's scatter, so the noise is taken from the last stretch.
    tail = values[int(_WINDOW_STARTS[-1] * len(values)) :]
    for share in _WINDOW_STARTS:
        start = int(share * len(values))
        drift_error = 2 * scatter(tail) * np.sqrt(len(tail) / (len(values) - start))
        if (np.abs(drift(values[start:])) <= 3 * drift_error).all():
            break
    return start


def _numbers(arrays: Arrays, key: str, path: Path, length: int | None = None) -> Reals:
    if key not in arrays:
        raise InputError(f"{path} has no array {key}. See the curve file in docs/formats.md.")
    array = arrays[key]
    if array.dtype.kind not in "iuf" or array.ndim != 1 or length not in (None, len(array)):
        raise InputError(f"{path}: {key} must be a list of {length or 'some'} real numbers.")
    if not np.isfinite(array).all():
        raise InputError(f"{path}: {key} holds NaN or infinity. Remove those times.")
    return array.astype(float)


def _sector_names(arrays: Arrays, path: Path) -> list[str]:
    keys = arrays.get("sector_labels", arrays.get("sector_keys"))
    if keys is None or keys.ndim not in (1, 2):
        raise InputError(f"{path} needs sector_labels or sector_keys, to name its sectors.")
    return [",".join(row) for row in keys.astype(str).reshape(len(keys), -1)]


def _tokens(name: str) -> list[str]:
    """Split a label as the files spell it in keys: ``(0,+)`` and ``0_p`` give 0, p."""
    return re.findall(r"[a-z0-9./]+", name.lower().replace("+", "p").replace("-", "m"))


def _places(names: list[str], subgroup: Subgroup, path: Path) -> list[int]:
    for joiner in ("_", ""):
        known = [joiner.join(_tokens(label)) for label in subgroup.sectors]
        wanted = [joiner.join(_tokens(name)) for name in names]
        if len(set(wanted)) == len(wanted) and all(known.count(name) == 1 for name in wanted):
            return [known.index(name) for name in wanted]
    raise InputError(
        f"{path} has the sectors {'; '.join(names)}, but the protocol's N has "
        f"{'; '.join(subgroup.sectors)}. Give the protocol of the same model and size, "
        "or name its sectors alike."
    )


def _curve_key(arrays: Arrays, first: str, second: str) -> str:
    spellings = [("_".join(_tokens(n)), "".join(_tokens(n)), n) for n in (first, second)]
    keys = [key for a, b in product(*spellings) for key in (f"K_{a}_{b}", f"K_{b}_{a}")]
    return next((key for key in keys if key in arrays), keys[0])

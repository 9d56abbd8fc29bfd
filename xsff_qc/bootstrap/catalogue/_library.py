"""Reads groups.zip, one order at a time.

The groups and their numbers are those of the Small Groups library by Hans Ulrich Besche, Bettina
Eick and Eamonn O'Brien. For each order, ORDER.json lists [number, name, degrees, generator count],
and ORDER.bin holds the generators in the regular representation, as differences between
successive images, in little-endian 16-bit integers.
"""

import io
import json
import zipfile
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.bootstrap._solution import NamedGroup
from xsff_qc.bootstrap.catalogue._group import Group, permutation_group

ARCHIVE = Path(__file__).with_name("groups.zip")
ALL_GROUPS_UP_TO = 200
LARGEST_ORDER = 400
MOST_CLASSES = 20
"""Of the groups larger than `ALL_GROUPS_UP_TO`."""
OMITTED_ORDERS = (256, 384)


@dataclass(frozen=True, eq=False)
class CatalogueEntry:
    """One group. ``degrees`` are the dimensions of its irreps, in increasing order."""

    label: NamedGroup
    degrees: tuple[int, ...]
    steps: Ints


def is_complete(order: int, rank: int) -> bool:
    """Whether the catalogue holds every group of this order with this many classes."""
    return order <= ALL_GROUPS_UP_TO or (
        order <= LARGEST_ORDER and rank <= MOST_CLASSES and order not in OMITTED_ORDERS
    )


@cache
def entries(order: int) -> tuple[CatalogueEntry, ...]:
    """The catalogue's groups of one order, by number."""
    if not is_complete(order, 1):
        return ()
    archive = _archive()
    steps = np.frombuffer(archive.read(f"{order}.bin"), dtype="<i2").reshape(-1, order)
    found, start = [], 0
    for number, name, degrees, count in json.loads(archive.read(f"{order}.json")):
        label = NamedGroup(name, (order, number))
        found.append(CatalogueEntry(label, tuple(degrees), steps[start : start + count]))
        start += count
    return tuple(found)


def with_degrees(degrees: Ints) -> list[CatalogueEntry]:
    """The groups whose irreps have these dimensions."""
    wanted = tuple(sorted(degrees.tolist()))
    return [entry for entry in entries(int(degrees @ degrees)) if entry.degrees == wanted]


@lru_cache(maxsize=256)
def group_of(entry: CatalogueEntry) -> Group:
    """An entry's multiplication table."""
    return permutation_group(entry.steps.cumsum(axis=1).tolist())[0]


@cache
def _archive() -> zipfile.ZipFile:
    # Held in memory, since an open file would share its position between forked workers.
    return zipfile.ZipFile(io.BytesIO(ARCHIVE.read_bytes()))

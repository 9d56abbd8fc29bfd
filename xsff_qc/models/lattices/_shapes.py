"""The named lattices: their unit cells, their sets of sites and their point groups."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

Pattern = tuple[tuple[int, int, int], ...]
"""Sites relative to a cell, each as (cells along x, cells along y, site of the cell)."""

Matrix = tuple[tuple[int, int], tuple[int, int]]

SIXTHS = 6
"""Positions are whole numbers of this fraction of the lattice vectors."""


@dataclass(frozen=True)
class LatticeShape:
    """An infinite lattice. Its first vector is (1, 0).

    Attributes:
        second: The second lattice vector.
        cell: The position of each site of a cell, in sixths of the two vectors.
        bond: The distance between nearest neighbours.
        width: The cells along y, where only the length can be chosen.
        patterns: The named sets of sites. A plaquette runs anticlockwise.
        point_group: The named operations, as matrices on the coefficients of the two vectors.
    """

    second: tuple[float, float] = (0.0, 1.0)
    cell: tuple[tuple[int, int], ...] = ((0, 0),)
    bond: float = 1.0
    width: int | None = None
    patterns: Mapping[str, tuple[Pattern, ...]] = field(default_factory=dict)
    point_group: Mapping[str, Matrix] = field(default_factory=dict)


_SLANT = (0.5, math.sqrt(3) / 2)
_X: tuple[Pattern, ...] = (((0, 0, 0), (1, 0, 0)),)
_Y: tuple[Pattern, ...] = (((0, 0, 0), (0, 1, 0)),)
_SQUARES: tuple[Pattern, ...] = (((0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)),)
_RECTANGLE: dict[str, Matrix] = {
    "reflection": ((-1, 0), (0, 1)),
    "reflection-x": ((-1, 0), (0, 1)),
    "reflection-y": ((1, 0), (0, -1)),
    "inversion": ((-1, 0), (0, -1)),
}
_SQUARE: dict[str, Matrix] = _RECTANGLE | {
    "rotation": ((0, -1), (1, 0)),
    "reflection-diagonal": ((0, 1), (1, 0)),
}
_HEXAGON: dict[str, Matrix] = {
    "reflection": ((0, 1), (1, 0)),
    "reflection-x": ((-1, -1), (0, 1)),
    "reflection-y": ((1, 1), (0, -1)),
    "inversion": ((-1, 0), (0, -1)),
    "rotation": ((0, -1), (1, 1)),
    "reflection-diagonal": ((0, 1), (1, 0)),
}

SHAPES = {
    "chain": LatticeShape(
        width=1,
        patterns={"x-bonds": _X},
        point_group={name: _RECTANGLE[name] for name in _RECTANGLE if name != "reflection-y"},
    ),
    "ladder": LatticeShape(
        width=2,
        patterns={"legs": _X, "rungs": _Y, "x-bonds": _X, "y-bonds": _Y, "plaquettes": _SQUARES},
        point_group=_RECTANGLE,
    ),
    "square": LatticeShape(
        patterns={"x-bonds": _X, "y-bonds": _Y, "plaquettes": _SQUARES}, point_group=_SQUARE
    ),
    "triangular": LatticeShape(
        _SLANT,
        patterns={
            "x-bonds": _X,
            "y-bonds": _Y,
            "z-bonds": (((0, 1, 0), (1, 0, 0)),),
            "plaquettes": (((0, 0, 0), (1, 0, 0), (0, 1, 0)), ((1, 1, 0), (0, 1, 0), (1, 0, 0))),
        },
        point_group=_HEXAGON,
    ),
    "honeycomb": LatticeShape(
        _SLANT,
        cell=((0, 0), (2, 2)),
        bond=1 / math.sqrt(3),
        patterns={
            "x-bonds": (((0, 0, 0), (-1, 0, 1)),),
            "y-bonds": (((0, 0, 0), (0, -1, 1)),),
            "z-bonds": (((0, 0, 0), (0, 0, 1)),),
            "plaquettes": (((0, 0, 1), (1, 0, 0), (1, 0, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0)),),
        },
        point_group=_HEXAGON,
    ),
    "kagome": LatticeShape(
        _SLANT,
        cell=((0, 0), (3, 0), (0, 3)),
        bond=0.5,
        patterns={
            "plaquettes": (
                ((0, 0, 0), (0, 0, 1), (0, 0, 2)),
                ((0, 0, 0), (-1, 0, 1), (0, -1, 2)),
                ((0, 0, 1), (1, 0, 0), (1, 0, 2), (0, 1, 1), (0, 1, 0), (0, 0, 2)),
            )
        },
        point_group=_HEXAGON,
    ),
}

SHELLS = {"bonds": 1, "next-nearest": 2, "third-nearest": 3}
SITE_SETS = (
    *("sites", *SHELLS, "plaquettes", "pairs", "all"),
    *("x-bonds", "y-bonds", "z-bonds", "legs", "rungs"),
)
MOVES = ("translation", "translation-x", "translation-y", *_SQUARE)

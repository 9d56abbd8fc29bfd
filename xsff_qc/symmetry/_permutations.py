"""The walk that multiplies a group's generators out, and its use on permutations."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from xsff_qc._base import Ints

_Element = TypeVar("_Element")


def walk(
    identity: _Element,
    products: Callable[[_Element], Iterable[_Element]],
    number: Callable[[_Element], int],
    most: float = math.inf,
) -> tuple[list[_Element], Ints]:
    """Return the elements in the order of their discovery, and the index of g·x by (x, g).

    Args:
        products: g·x for each generator g.
        number: An element's index. One that it has not seen gets the next.
        most: The walk stops once it has more elements than this.
    """
    number(identity)
    elements = [identity]
    steps: list[list[int]] = []
    while len(steps) < len(elements) <= most:
        row = []
        for product in products(elements[len(steps)]):
            row.append(number(product))
            if row[-1] == len(elements):
                elements.append(product)
        steps.append(row)
    return elements, np.array(steps, dtype=np.int64)


def multiply_out(generators: np.ndarray, most: float = math.inf) -> tuple[np.ndarray, Ints]:
    """Return the `walk` of some permutations."""
    seen: dict[bytes, int] = {}
    identity = np.arange(generators.shape[1], dtype=generators.dtype)
    elements, steps = walk(
        identity,
        lambda x: generators[:, x],
        lambda x: seen.setdefault(x.tobytes(), len(seen)),
        most,
    )
    return np.array(elements), steps


def multiplication_table(steps: Ints) -> Ints:
    """Return xy by (x, y), given g·x by (x, g) for elements in the order of their discovery."""
    table = np.tile(np.arange(len(steps)), (len(steps), 1))
    known = 1
    for (element, generator), product in np.ndenumerate(steps):
        if product == known:
            table[product] = steps[table[element], generator]
            known += 1
    return table

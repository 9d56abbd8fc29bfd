"""The elements of a group of permutations."""

import math

import numpy as np

from xsff_qc._base import Ints


def multiply_out(generators: np.ndarray, most: float = math.inf) -> tuple[np.ndarray, Ints]:
    """Return the elements, the identity first, and the index of g·x by (x, g).

    The walk stops once it has more than ``most`` elements.
    """
    elements = [np.arange(generators.shape[1], dtype=generators.dtype)]
    number = {elements[0].tobytes(): 0}
    steps = []
    for element in elements:
        products = generators[:, element]
        for product in products:
            if number.setdefault(product.tobytes(), len(elements)) == len(elements):
                elements.append(product)
        steps.append([number[product.tobytes()] for product in products])
        if len(elements) > most:
            break
    return np.array(elements), np.array(steps, dtype=np.int64)


def multiplication_table(steps: Ints) -> Ints:
    """Return xy by (x, y), given g·x by (x, g) for elements in the order of their discovery."""
    table = np.tile(np.arange(len(steps)), (len(steps), 1))
    known = 1
    for (element, generator), product in np.ndenumerate(steps):
        if product == known:
            table[product] = steps[table[element], generator]
            known += 1
    return table

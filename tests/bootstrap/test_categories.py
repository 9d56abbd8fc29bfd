"""The names of fusion rules, which are written here from their definitions."""

import numpy as np
import pytest

from xsff_qc.bootstrap import category_names, quantum_dimensions


def cyclic(order):
    return np.eye(order, dtype=int)[np.add.outer(range(order), range(order)) % order]


def near_group(group, own):
    """A group, and one more operator W with g W = W and W² = Σ g + own × W."""
    rules = np.pad(group, (0, 1))
    rules[-1, :-1, -1] = rules[:-1, -1, -1] = rules[-1, -1, :-1] = 1
    rules[-1, -1, -1] = own
    return rules


FIBONACCI, ISING = near_group(cyclic(1), 1), near_group(cyclic(2), 0)
KLEIN = np.kron(cyclic(2), cyclic(2))
# With x = 2cos(π/7), the operators are 1, a = x and b = x² − 1.
HEPTAGON = np.array(
    [np.eye(3), [[0, 1, 0], [1, 0, 1], [0, 1, 1]], [[0, 0, 1], [0, 1, 1], [1, 1, 1]]], int
)


@pytest.mark.parametrize(
    ("rules", "names"),
    [
        (cyclic(4), ("Z4",)),
        (KLEIN, ("Z2 x Z2",)),
        (FIBONACCI, ("Fibonacci",)),
        (ISING, ("Ising", "SU(2)_2")),
        (near_group(cyclic(2), 1), ("Rep(S3)",)),
        (near_group(cyclic(3), 2), ("Rep(A4)",)),
        (near_group(cyclic(3), 0), ("Tambara-Yamagami(Z3)",)),
        (near_group(cyclic(4), 0), ("Tambara-Yamagami(Z4)",)),
        (near_group(KLEIN, 0), ("Rep(D4)", "Rep(Q8)", "Tambara-Yamagami(Z2 x Z2)")),
        (np.kron(FIBONACCI, cyclic(2)), ("Z2 x Fibonacci", "SU(2)_3")),
        (np.kron(FIBONACCI, KLEIN), ("Z2 x Z2 x Fibonacci",)),
        (np.kron(FIBONACCI, FIBONACCI), ("Fibonacci x Fibonacci",)),
        (np.kron(FIBONACCI, ISING), ("Ising x Fibonacci", "SU(2)_2 x Fibonacci")),
        (HEPTAGON, ("PSU(2)_5",)),
        (near_group(cyclic(2), 2), ()),
    ],
)
def test_names_do_not_depend_on_the_order_of_the_operators(rules, names):
    order = [0, *1 + np.random.default_rng(0).permutation(len(rules) - 1)]
    assert category_names(rules) == category_names(rules[np.ix_(order, order, order)]) == names


def test_dimensions():
    assert quantum_dimensions(ISING) == pytest.approx([1, 1, 2**0.5])

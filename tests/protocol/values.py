"""Helpers for comparing and mutating parsed input."""

import dataclasses

import numpy as np
from hypothesis import strategies as st

JUNK = st.sampled_from(
    [
        *(None, True, 0, -1, 2.5, 10**12, 10**400, 1e308, float("nan"), float("inf")),
        *("", "x", "1/0", "Z@9", "Z@", "a*", "translation", "1i"),
        *([], [[]], [1], ["X"], [[1, "X"], 2], [[1, 2], [3]], [[0, 1], [1, 0]], [[[[]]]], {}),
        {"a": 1},
    ]
)


def contents(value):
    """Plain nested values that are equal only if the originals are, bit for bit."""
    if dataclasses.is_dataclass(value):
        fields = (field.name for field in dataclasses.fields(value) if field.init)
        return {name: contents(getattr(value, name)) for name in fields}
    if isinstance(value, list | tuple):
        return [contents(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def mutated(node, data):
    """Replace or delete one value somewhere in nested tables."""
    keys = list(node) if isinstance(node, dict) else []
    keys = list(range(len(node))) if isinstance(node, list) else keys
    action = data.draw(st.integers(0, 9))
    if not keys or action == 9:
        return data.draw(JUNK)
    key, copy = data.draw(st.sampled_from(keys)), node.copy()
    if action == 8:
        del copy[key]
    else:
        copy[key] = mutated(node[key], data)
    return copy

"""The paper's five linear solutions, and a comparison that ignores how irreps are numbered."""

from itertools import product

import numpy as np

# name: (Small Groups id, branching by sector, characters, class sizes)
LINEAR = {
    "s3-chain": (
        (6, 1),
        {"0": [1, 1, 0], "1": [0, 0, 1], "2": [0, 0, 1]},
        [[1, 1, 1], [1, -1, 1], [2, 0, -1]],
        [1, 3, 2],
    ),
    "kt-chain": (
        (8, 3),
        {
            "00": [1, 1, 0, 0, 0],
            "10": [0, 0, 1, 1, 0],
            "01": [0, 0, 0, 0, 1],
            "11": [0, 0, 0, 0, 1],
        },
        [
            [1, 1, 1, 1, 1],
            [1, 1, 1, -1, -1],
            [1, 1, -1, 1, -1],
            [1, 1, -1, -1, 1],
            [2, -2, 0, 0, 0],
        ],
        [1, 1, 2, 2, 2],
    ),
    "ashkin-teller": (
        (24, 12),
        {"(0,0)": [1, 1, 2, 0, 0]} | dict.fromkeys(["(1,0)", "(0,1)", "(1,1)"], (0, 0, 0, 1, 1)),
        [
            [1, 1, 1, 1, 1],
            [1, 1, -1, -1, 1],
            [2, 2, 0, 0, -1],
            [3, -1, 1, -1, 0],
            [3, -1, -1, 1, 0],
        ],
        [1, 3, 6, 6, 8],
    ),
    "torus-generic": (
        (36, 10),
        {
            "(0,+)": [1, 0, 0, 1, 0, 0, 0, 0, 0],
            "(0,-)": [0, 1, 1, 0, 0, 0, 0, 0, 0],
            "[0,1]": [0, 0, 0, 0, 0, 0, 1, 1, 0],
            "[1,0]": [0, 0, 0, 0, 1, 1, 0, 0, 0],
            "[1,1]": [0, 0, 0, 0, 0, 0, 0, 0, 1],
            "[1,2]": [0, 0, 0, 0, 0, 0, 0, 0, 1],
        },
        [
            [1, 1, 1, 1, 1, 1, 1, 1, 1],
            [1, 1, 1, 1, -1, 1, -1, 1, -1],
            [1, 1, 1, 1, 1, -1, 1, -1, -1],
            [1, 1, 1, 1, -1, -1, -1, -1, 1],
            [2, 2, -1, -1, 2, 0, -1, 0, 0],
            [2, 2, -1, -1, -2, 0, 1, 0, 0],
            [2, -1, 2, -1, 0, 2, 0, -1, 0],
            [2, -1, 2, -1, 0, -2, 0, 1, 0],
            [4, -2, -2, 1, 0, 0, 0, 0, 0],
        ],
        [1, 2, 2, 4, 3, 3, 6, 6, 9],
    ),
    "torus-self-dual": (
        (36, 9),
        {"(0,+)": [1, 0, 1, 0, 0, 0], "(0,-)": [0, 1, 0, 1, 0, 0]}
        | dict.fromkeys(["[0,1]", "[1,0]"], (0, 0, 0, 0, 0, 1))
        | dict.fromkeys(["[1,1]", "[1,2]"], (0, 0, 0, 0, 1, 0)),
        [
            [1, 1, 1, 1, 1, 1],
            [1, 1, 1, -1, 1j, -1j],  # the paper prints zeros for ±i
            [1, 1, 1, 1, -1, -1],
            [1, 1, 1, -1, -1j, 1j],
            [4, 1, -2, 0, 0, 0],
            [4, -2, 1, 0, 0, 0],
        ],
        [1, 4, 4, 9, 9, 9],
    ),
}


def matches_paper(name, sectors, solution):
    """Whether a solution, in its JSON form, has the paper's group, branching and tables."""
    group, rows, characters, sizes = LINEAR[name]
    branching, characters = np.array([rows[label] for label in sectors]), np.array(characters)
    fusion = np.einsum("ic,jc,kc,c->ijk", characters, characters, characters.conj(), sizes)
    fusion = np.rint(fusion.real / sum(sizes))
    if [tuple(g["small_group_id"]) for g in solution["groups"]] != [group]:
        return False
    ours = np.array(solution["characters"]) @ [1, 1j]
    return any(
        np.array_equal(np.array(solution["fusion"])[np.ix_(order, order, order)], fusion)
        and _classes(ours[order], solution["class_sizes"]) == _classes(characters, sizes)
        for order in _relabellings(np.array(solution["branching"]), branching)
    )


def _classes(characters, sizes):
    return {(size, *np.round(c, 6).tolist()) for size, c in zip(sizes, characters.T, strict=True)}


def _relabellings(ours, theirs):
    places = [[k for k, mine in enumerate(ours.T) if (mine == c).all()] for c in theirs.T]
    everything = set(range(ours.shape[1]))
    return [list(order) for order in product(*places) if set(order) == everything]

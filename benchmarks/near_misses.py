"""Planted symmetries, broken by 1e-9 to 1e-3, and generic sums that should have no near miss.

    python benchmarks/near_misses.py --seed 10000 --trials 300

Each trial has its own seed, from the one given on. Those below 10,000 were used in trying changes
out. Report on others.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.certificate.planted_breaking import GROUPS, generic_sum, outcome, searched

# A group, and the subgroup that the breaking keeps.
PAIRS = [("SU(2)", left) for left in ("O(2)", "U(1)", "Z2 x Z2", "D3", "Z2")]
PAIRS += [("SO(3)", "A4"), ("O(2)", "Z2"), ("U(1) x U(1)", "Z3")]
CASES = [*PAIRS, *((group, None) for group in GROUPS)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=10000)
    parser.add_argument("--trials", type=int, default=300)
    arguments = parser.parse_args()
    seeds, outcomes = range(arguments.seed, arguments.seed + arguments.trials), Counter()
    for seed in seeds:
        rng = np.random.default_rng(seed)
        (group, leaving), breaking = CASES[rng.integers(len(CASES))], 10 ** rng.uniform(-9, -3)
        outcomes[result := outcome(group, breaking, seed, leaving)] += 1
        if result != "right":
            print(f"Seed {seed}, {group} broken by {breaking:.1e}: {result}", flush=True)
    print(", ".join(f"{result}: {count}" for result, count in outcomes.most_common()))
    sums = Counter()
    for model in map(generic_sum, seeds):
        sizes = [abs(term.products[0].coefficient) for term in model.terms]
        sums[min(sizes) < max(sizes) / 100, searched(model)[1] is not None] += 1
    for faint, kind in ((False, "no coupling"), (True, "some coupling")):
        total = sums[faint, True] + sums[faint, False]
        print(
            f"Sums with {kind} below 1% of the largest: {sums[faint, True]} of {total} report one"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

"""The bootstrap solver on the paper's cases and on pairs N < G.

    python benchmarks/solver.py [--every 8] [--store figures.jsonl] [--parts gram minimal]
    python benchmarks/solver.py --drawn 100 [--seed 0] [--parts gram gram-alone minimal]

The pairs are those that GAP computed, in ../shared/data. With --drawn, or without that folder,
they are drawn from the catalogue: a group of order up to 120 over a random subgroup.

Times are CPU seconds. With --store, a run that was stopped goes on where it left off.
"""

import argparse
import json
import statistics
import sys
import time
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import combinations_with_replacement, product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.bootstrap import cases
from xsff_qc.analysis._derive import derive_constraints
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap._solution import SearchLimits
from xsff_qc.bootstrap.plateaus._solve import solve_finite
from xsff_qc.bootstrap.rings._fusion import _dualities, fusion_rings, restricted_products
from xsff_qc.bootstrap.rings._isomorphism import colours_of, isomorphic
from xsff_qc.storage._plateau_file import plateaus_from_json
from xsff_qc.verdict import Observations, conclude

PEER_SECONDS = 5
GRAM_SECONDS = 30


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def ranked(case, plateaus, time_limit):
    constraints = derive_constraints(plateaus)
    truth = case["truth"]
    search, seconds = timed(
        solve_finite,
        constraints,
        SearchLimits(rank=len(truth["dimensions"]), time_limit=time_limit),
    )
    found = any(cases.is_truth(solution, truth) for solution in search.solutions)
    return {
        "seconds": seconds,
        "found": found and search.complete,
        "solutions": len(search.solutions),
    }


def minimal(case, plateaus, time_limit):
    constraints = derive_constraints(plateaus)
    truth = case["truth"]
    search, seconds = timed(solve_finite, constraints, SearchLimits(time_limit=time_limit))
    named = [s for s in search.solutions if s.kind == "linear" and s.groups and s.kramers == 1]
    columns = [set(map(tuple, solution.branching.T.tolist())) for solution in named]
    if any(cases.is_truth(solution, truth) for solution in named):
        outcome = "the true group is in the answer"
    elif not named or len(named[0].dimensions) >= len(truth["dimensions"]):
        outcome = "MISSED"
    elif set(zip(*truth["branching"], strict=True)) in columns:
        outcome = "a group of lower rank has the same columns"
    else:
        outcome = "a group of lower rank gives the same plateaus from other columns"
    ranks = [len(s.dimensions) for s in search.solutions if s.kind == "linear" and s.kramers == 1]
    went_on = bool(named) and min(ranks) < len(named[0].dimensions)
    return {"seconds": seconds, "outcome": outcome, "complete": search.complete, "on": went_on}


def gram(case, plateaus, time_limit, *, alone=False):
    truth = case["truth"]
    branching = np.array(truth["branching"], dtype=float)
    given = replace(
        plateaus, gram=branching @ branching.T, plateau=None if alone else plateaus.plateau
    )
    result, seconds = timed(conclude, Observations(given), SearchLimits(time_limit=time_limit))
    groups = {group for s in result.solutions for group in s.quotients or s.groups}
    return {
        "seconds": seconds,
        "found": any(cases.is_truth(s, truth) for s in result.solutions if s.fusion is not None),
        "verdict": result.verdict,
        "complete": result.search.complete,
        "groups": len(groups),
    }


def peer(case, plateaus, time_limit):
    constraints = derive_constraints(plateaus)
    if len(case["truth"]["dimensions"]) > 9:
        return {}
    branching = np.array(case["truth"]["branching"])
    rings = fusion_rings(constraints.subgroup, branching, Deadline(time_limit))
    ours, seconds = timed(list, rings)
    labelled, peer_seconds = timed(cp_sat_rings, constraints.subgroup, branching)
    colours = colours_of(branching.T)
    distinct = []
    for ring in labelled or ():
        if not any(isomorphic(ring, colours, other, colours) for other in distinct):
            distinct.append(ring)
    agree = None if labelled is None else len(distinct) == len(ours)
    return {"seconds": seconds, "peer_seconds": peer_seconds, "agree": agree}


def cp_sat_rings(subgroup, branching):
    """The rings of one branching matrix from a plain CP-SAT model; None if it takes too long."""
    from ortools.sat.python import cp_model

    rank, targets = branching.shape[1], restricted_products(subgroup, branching)
    dimensions, irreps = (subgroup.dimensions @ branching).tolist(), range(rank)
    rings, end = [], time.process_time() + PEER_SECONDS

    class Collector(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            rings.append(
                np.reshape([self.value(n[t]) for t in product(irreps, repeat=3)], (rank,) * 3)
            )

    for dual in map(np.ndarray.tolist, _dualities(branching, subgroup.conjugates)):
        model, unknowns, products, n = cp_model.CpModel(), {}, {}, {}
        for i, j, k in product(irreps, repeat=3):
            key = min(tuple(sorted((i, j, dual[k]))), tuple(sorted((dual[i], dual[j], k))))
            if key not in unknowns:
                small, middle, large = sorted(dimensions[index] for index in key)
                fixed = int(key[1] == dual[key[2]])
                bounds = (fixed, fixed) if key[0] == 0 else (0, small * middle // large)
                unknowns[key] = model.new_int_var(*bounds, "")
            n[i, j, k] = unknowns[key]

        def times(x, y, model=model, products=products):
            key = tuple(sorted((x.index, y.index)))
            if key not in products:
                products[key] = model.new_int_var(0, max(dimensions) ** 2, "")
                model.add_multiplication_equality(products[key], [x, y])
            return products[key]

        for i, j in combinations_with_replacement(irreps, 2):
            for row, target in zip(branching.tolist(), targets[i, j].tolist(), strict=True):
                model.add(sum(b * n[i, j, k] for k, b in enumerate(row)) == target)
        for four in combinations_with_replacement(irreps[1:], 4):
            i, j, k, last = four
            sums = [
                sum(times(n[a, b, m], n[c, d, dual[m]]) for m in irreps)
                for a, b, c, d in (four, (i, k, j, last), (i, last, j, k))
            ]
            model.add(sums[0] == sums[1])
            model.add(sums[0] == sums[2])
        solver = cp_model.CpSolver()
        solver.parameters.enumerate_all_solutions, solver.parameters.num_workers = True, 1
        solver.parameters.max_time_in_seconds = max(end - time.process_time(), 0.01)
        if solver.solve(model, Collector()) not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
            return None
    return rings


def report_paper():
    inputs = {name: cases.restriction(*pair)[:2] for name, pair in cases.PAPER.items()}
    for name, (subgroup, branching) in {**inputs, "bose-hubbard": cases.bose_hubbard()}.items():
        search, seconds = timed(solve_finite, cases.constraints_of(subgroup, branching))
        print(
            f"{name}: {search.solutions[0].groups[0].name} in {seconds:.3f} s (target: under 1 s)"
        )


def spread(rows, key="seconds"):
    values = [row[key] for row in rows]
    return f"median {statistics.median(values):.2f} s, worst {max(values):.2f} s"


def report_ranked(rows):
    for low, high, seconds, target in (1, 9, 10, "all"), (10, 14, 60, "90%"):
        if chosen := [row for row in rows if low <= row["rank"] <= high]:
            good = sum(row["found"] and row["seconds"] < seconds for row in chosen)
            print(
                f"--rank, ranks {low} to {high}: {good} of {len(chosen)} complete, with the truth "
                f"named, within {seconds} s (target: {target}); {spread(chosen)}"
            )


def report_minimal(rows):
    complete = sum(row["complete"] for row in rows)
    print(f"plateaus alone, no --rank: {complete} of {len(rows)} searches complete; {spread(rows)}")
    print(f"  {sum(row['on'] for row in rows)} went past a rank that has only rings of no group")
    for outcome, count in Counter(row["outcome"] for row in rows).most_common():
        print(f"  {count} of {len(rows)}: {outcome}")


def report_gram(rows, given="gram and plateaus"):
    found = [row for row in rows if row["found"]]
    quick = sum(row["seconds"] < GRAM_SECONDS for row in found)
    sizes = [row["groups"] for row in rows]
    print(
        f"{given}, no --rank: the true group, with its branching and fusion, in {len(found)} of "
        f"{len(rows)} (target: all), {quick} within {GRAM_SECONDS} s (target: 97%)\n"
        f"  {spread(rows)}; {sum(row['complete'] for row in rows)} searches complete, "
        f"{sum(row['verdict'] == 'inconclusive' for row in rows)} verdicts inconclusive\n"
        f"  one group alone in {sizes.count(1)}; median {statistics.median(sizes):g} groups, "
        f"most {max(sizes)}"
    )


def report_peer(rows):
    rows = [row for row in rows if "agree" in row]
    counts = Counter(row["agree"] for row in rows)
    ratio = sum(row["peer_seconds"] for row in rows) / sum(row["seconds"] for row in rows)
    print(
        f"rings of the true branching matrix, {len(rows)} cases of rank ≤ 9: {spread(rows)}\n"
        f"  CP-SAT: {spread(rows, 'peer_seconds')}; {ratio:.1f} times ours in all (target: ≥ 1)\n"
        f"  same count in {counts[True]}, another in {counts[False]} (target: 0), "
        f"CP-SAT stopped after {PEER_SECONDS} s in {counts[None]}"
    )


def drawn_cases(count, seed):
    rng = np.random.default_rng(seed)
    for number in range(count):
        label, subgroup, branching, fusion = cases.drawn_pair(rng)
        truth = {
            "small_group_id": label.small_group_id,
            "dimensions": (subgroup.dimensions @ branching).tolist(),
            "branching": branching.tolist(),
            "fusion": fusion,
        }
        case = {"case": f"drawn-{seed}-{number}", "truth": truth}
        yield case, cases.plateaus_of(subgroup, branching)


def chosen_cases(options):
    if options.drawn or not cases.PAIRS.exists():
        print(f"Pairs drawn from the catalogue with seed {options.seed}:")
        return list(drawn_cases(options.drawn or 100, options.seed))[:: options.every]
    chosen = cases.group_pairs()[:: options.every]
    return [(case, plateaus_from_json(case["input"], case["case"])) for case in chosen]


PARTS = {
    "gram": (gram, report_gram),
    "gram-alone": (partial(gram, alone=True), partial(report_gram, given="gram alone")),
    "ranked": (ranked, report_ranked),
    "minimal": (minimal, report_minimal),
    "peer": (peer, report_peer),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take every n-th case")
    parser.add_argument("--store", type=Path, help="keep each case's figures in this file")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--time-limit", type=float, default=60, help="seconds on the clock a case")
    parser.add_argument("--drawn", type=int, help="draw this many pairs from the catalogue")
    parser.add_argument("--seed", type=int, default=0, help="of the drawn pairs")
    options = parser.parse_args()
    report_paper()
    chosen = chosen_cases(options)
    stored = (
        options.store.read_text().splitlines() if options.store and options.store.exists() else []
    )
    done = {(row["part"], row["case"]): row for row in map(json.loads, stored)}
    for part in options.parts:
        measure, report = PARTS[part]
        rows = []
        for case, plateaus in chosen:
            row = done.get((part, case["case"]))
            if row is None:
                row = {"part": part, "case": case["case"], "rank": len(case["truth"]["dimensions"])}
                row |= measure(case, plateaus, options.time_limit)
                if options.store:
                    with options.store.open("a") as store:
                        print(json.dumps(row), file=store)
            rows.append(row)
        report(rows)


if __name__ == "__main__":
    main()

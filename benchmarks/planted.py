"""How often a run names the true group, a wrong one, or none, with and without the certificate.

    python benchmarks/planted.py [--cases 60] [--seed 0]

Each case draws a group from the catalogue, a representation of it on one site, a known subgroup
and a basis for each site. Its terms are random operators averaged over the group, so that a run
sees nothing of the group but them. A draw is kept if its chain holds every irrep, its
commutant is no larger than the group, and it conserves no charge. Averaging short terms over a
large cyclic group leaves a whole U(1), and the planted group is then not the true one.
"""

import argparse
import time
from collections import Counter
from functools import reduce

import numpy as np
from scipy.linalg import block_diag
from scipy.stats import unitary_group

import xsff_qc as xq
from xsff_qc.bootstrap.catalogue._library import entries, group_of
from xsff_qc.exact._blocks import find_blocks
from xsff_qc.models import local_matrix
from xsff_qc.symmetry._characters import irrep_matrices
from xsff_qc.symmetry._group import resolve_symmetry

LARGEST_ORDER = 60
SITES_AND_SPANS = {2: (8, (2, 3, 4)), 3: (5, (2, 3)), 4: (4, (2, 3)), 5: (4, (2,))}


def draw_representation(group, rng):
    """Return a matrix for each element, with none but the identity's a mere phase; or None."""
    irreps, size = group.irreps, rng.integers(2, 6)
    chosen = []
    while (room := size - irreps.dimensions[chosen].sum()) > 0:
        fitting = np.flatnonzero(irreps.dimensions <= room)
        weights = irreps.dimensions[fitting] ** 2
        chosen.append(rng.choice(fitting, p=weights / weights.sum()))
    character = irreps.characters[chosen].sum(axis=0)
    in_chain = irreps.projection @ character ** SITES_AND_SPANS[size][0]
    if (np.abs(character[1:]) > size - 1e-6).any() or (in_chain.real < 0.5).any():
        return None
    parts = [
        irrep_matrices(group.table, irreps.characters[k, group.class_of], None) for k in chosen
    ]
    return [block_diag(*blocks) for blocks in zip(*parts, strict=True)]


def draw_model(matrices, span, rng):
    size = len(matrices[0])
    sites = SITES_AND_SPANS[size][0]
    actions = [reduce(np.kron, [g] * span) for g in matrices]
    scrambled = rng.random() < 0.5
    bases = [
        unitary_group.rvs(size, random_state=rng) if scrambled else np.eye(size)
        for _ in range(sites)
    ]
    real, terms = rng.random() < 0.5, []
    for _ in range(2):
        draw = rng.normal(size=(size**span, size**span, 2)) @ [1, 1j]
        term = np.mean([u @ (draw + draw.conj().T) @ u.conj().T for u in actions], axis=0)
        if real and all(np.allclose(u @ term.real, term.real @ u) for u in actions):
            term = term.real
        for start in range(sites - span + 1):
            w = reduce(np.kron, bases[start : start + span])
            on = [list(range(start, start + span))]
            terms.append(xq.term(w @ term @ w.conj().T, on=on, coupling={"normal": [1, 0.5]}))
    known = rng.choice(range(1, len(matrices)), rng.integers(3))
    generators = [
        {"name": f"n{k}", "operators": [w @ matrices[g] @ w.conj().T for w in bases]}
        for k, g in enumerate(known)
    ]
    return xq.define_model(sites=sites, dimension=size, terms=terms, generators=generators or None)


def conserves_a_charge(model):
    """Whether Σ_j q_j commutes with every term for some traceless q_j, by dense linear algebra."""
    size, sites = model.space.dimensions[0], len(model.space.dimensions)
    units = np.eye(size * size).reshape(-1, size, size)
    normal = np.zeros((sites * size * size,) * 2, dtype=complex)
    for term in model.terms:
        matrix, span = local_matrix(model.space, term).toarray(), len(term.sites)
        placed = [
            np.kron(np.kron(np.eye(size**k), unit), np.eye(size ** (span - 1 - k)))
            for k in range(span)
            for unit in units
        ]
        rows = np.array([(matrix @ q - q @ matrix).ravel() for q in placed])
        where = slice(term.sites[0] * size * size, (term.sites[-1] + 1) * size * size)
        normal[where, where] += rows @ rows.conj().T
    return (np.linalg.eigvalsh(normal) < 1e-9).sum() > sites


def planted_cases(seed):
    """Yield each model with its group, which is larger than the one that it declares."""
    rng = np.random.default_rng(seed)
    catalogue = [entry for order in range(2, LARGEST_ORDER + 1) for entry in entries(order)]
    for index in rng.permutation(len(catalogue)):
        group = group_of(catalogue[index])
        tries = (draw_representation(group, rng) for _ in range(30))
        if (matrices := next(filter(None, tries), None)) is None:
            continue
        for span in SITES_AND_SPANS[len(matrices[0])][1]:
            model = draw_model(matrices, span, rng)
            if conserves_a_charge(model):
                continue
            symmetry = resolve_symmetry(model)
            commutant = find_blocks(model, symmetry)
            if symmetry.subgroup.order < len(matrices) == commutant.dimension:
                yield model, catalogue[index].label
                break


def outcome(result, truth):
    if result.verdict != "hidden-symmetry":
        return "none: " + result.verdict
    named = {g.small_group_id for s in result.solutions if s.kind == "linear" for g in s.groups}
    if truth.small_group_id not in named:
        return "only wrong groups"
    return "the true group alone" if len(named) == 1 else "the true group among others"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    tallies, slowest = {True: Counter(), False: Counter()}, 0.0
    for _, (model, truth) in zip(
        range(arguments.cases), planted_cases(arguments.seed), strict=False
    ):
        for certify, tally in tallies.items():
            settings = {"search.certify": certify, "search.time_limit": 5}
            start = time.process_time()
            result = xq.run(xq.make_protocol(model, settings), workers=1)
            tally[outcome(result, truth)] += 1
            if certify:
                slowest = max(slowest, time.process_time() - start)
                tally["(proven and complete)"] += (
                    result.support == "proven" and result.certificate.complete is True
                )
                if outcome(result, truth) != "the true group alone":
                    print(f"MISSED {truth}: {result.summary}", flush=True)
    for certify, tally in tallies.items():
        print("With the certificate:" if certify else "From plateaus alone:")
        for name, count in tally.most_common():
            print(f"  {name:<30}{count:>4}")
    print(f"The slowest certified run took {slowest:.1f} s of CPU time.")


if __name__ == "__main__":
    main()

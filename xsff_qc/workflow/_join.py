"""A plateau run and a run of random circuits, judged together."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import InputError, complex_normal, stream
from xsff_qc.analysis import Plateaus
from xsff_qc.models import Model, fixed_value, same_period, term_matrix
from xsff_qc.storage import RunDirectory
from xsff_qc.verdict import Observations
from xsff_qc.workflow._setup import Setup


@dataclass(frozen=True, eq=False)
class StoredRun:
    """A run directory, and its checked protocol."""

    folder: RunDirectory
    setup: Setup


def in_order(first: StoredRun, second: StoredRun) -> tuple[StoredRun, StoredRun]:
    """Return the plateau run and the random one. Two of one kind, model or N apart are refused."""
    both = f"{first.folder.path} and {second.folder.path}"
    if first.setup.is_random == second.setup.is_random:
        kind, other = ("random", "floquet") if first.setup.is_random else ("plateau", "random")
        raise InputError(
            f"{both} are both {kind} runs. Only a plateau run and a run of random circuits can be "
            f"joined: make the other with --set evolution.kind={other}."
        )
    models = first.setup.request.model, second.setup.request.model
    if difference := _model_difference(*models):
        raise InputError(
            f"{both} are runs of different models: their {difference} differ. Make the second run "
            "from the first one's request.toml, changing only evolution.kind."
        )
    sectors = {run.setup.symmetry.subgroup.sectors for run in (first, second)}
    if len(sectors) > 1 or not _same_generators(*models):
        raise InputError(
            f"{both} declare different N, so their sectors do not correspond. Give both runs the "
            "same [symmetry] table."
        )
    return (second, first) if first.setup.is_random else (first, second)


def joined(plateau_run: Setup, plateaus: Observations, random: Observations) -> Observations:
    """Return one run's plateaus together with the other's Gram matrix."""
    circumstances = plateaus.circumstances | random.circumstances
    if "terms-parted" in circumstances and not _parts_terms(plateau_run):
        circumstances |= {"runs-differ"}
    data = replace(
        _with_gram(plateaus.plateaus, random.plateaus),
        time_reversal=plateaus.plateaus.time_reversal or random.plateaus.time_reversal,
        doubts=tuple(dict.fromkeys((*plateaus.plateaus.doubts, *random.plateaus.doubts))),
    )
    return replace(
        plateaus,
        plateaus=data,
        circumstances=circumstances,
        exact=False,  # the Gram matrix does the counting
        correction_error=random.correction_error,
        notes=(*plateaus.notes, *random.notes),
        baseline=plateaus.baseline and _with_gram(plateaus.baseline, random.baseline),
        uncorrected=plateaus.uncorrected and _with_gram(plateaus.uncorrected, random.uncorrected),
    )


def _with_gram(plateaus: Plateaus, gram: Plateaus | None) -> Plateaus:
    if gram is None:
        return plateaus
    return replace(
        plateaus,
        gram=gram.gram,
        gram_stderr=gram.gram_stderr,
        gram_bias=gram.gram_bias,
        gram_degrees_of_freedom=gram.gram_degrees_of_freedom,
    )


def _parts_terms(setup: Setup) -> bool:
    evolution = setup.protocol.evolution
    angles = evolution.angles
    return evolution.kind == "floquet" and (angles is None or fixed_value(angles) is None)


def _model_difference(first: Model, second: Model) -> str | None:
    """Name what differs. How a model was written, and in which order, makes no difference."""
    if first.space != second.space:
        return "sites"
    if not same_period(first.period, second.period):
        return "circuits"
    prints = [_fingerprints([term_matrix(m.space, t) for t in m.terms]) for m in (first, second)]
    orders = [np.argsort(each) for each in prints]
    if len(prints[0]) != len(prints[1]) or not np.allclose(np.sort(prints[0]), np.sort(prints[1])):
        return "terms"
    couplings = [
        [model.terms[k].coupling for k in order]
        for model, order in zip((first, second), orders, strict=True)
    ]
    return None if couplings[0] == couplings[1] else "couplings"


def _same_generators(first: Model, second: Model) -> bool:
    one, other = (_fingerprints([g.matrix(m.space) for g in m.generators]) for m in (first, second))
    charges = [[charge.values for charge in model.charges] for model in (first, second)]
    return len(one) == len(other) and np.allclose(one, other) and charges[0] == charges[1]


def _fingerprints(matrices: list[csr_array]) -> np.ndarray:
    """Return each matrix's element between two generic vectors."""
    size = matrices[0].shape[0] if matrices else 0
    left, right = complex_normal(stream(0, "fingerprints"), 2, size)
    return np.array([(left @ (matrix @ right)).real for matrix in matrices])

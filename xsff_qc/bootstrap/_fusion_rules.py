"""How the simple operators of a symmetry multiply."""

from dataclasses import dataclass
from typing import Any

from xsff_qc._base import Ints, either


@dataclass(frozen=True, eq=False)
class Fusion:
    """The rules D_a D_b = Σ_c N_ab^c D_c of all simple operators. The unit is a = 0.

    Attributes:
        name: The group, or the best known category with these rules; None if none is known.
        dimensions: d_a, the largest eigenvalue of N_a. It is 1 for a unitary.
        rules: N by (a, b, c).
        labels: ``1``, then ``g`` for products, ``U`` for other unitaries and ``W`` for the rest.
        descriptions: Each operator in words.
        shared_with: Other categories that have the same rules.
        projective: Whether the rules hold only up to phases, whichever the operators are given.
    """

    name: str | None
    dimensions: tuple[float, ...]
    rules: Ints
    labels: tuple[str, ...]
    descriptions: tuple[str, ...] = ()
    shared_with: tuple[str, ...] = ()
    projective: bool = False

    @property
    def is_group(self) -> bool:
        """Whether every simple operator is unitary."""
        return max(self.dimensions) == 1

    @property
    def title(self) -> str:
        """The name, or what can be said without one."""
        kind = "a group of order" if self.is_group else "unnamed fusion rules of rank"
        return (
            self.name or f"{kind} {len(self.rules)}"
        ) + ", acting projectively" * self.projective

    @property
    def caveat(self) -> str:
        """What the name leaves open, in a sentence; empty for a group."""
        if self.is_group:
            return ""
        if not self.shared_with:
            return "Only the fusion rules are computed, and they need not fix the category."
        return f"The rules do not tell {self.name} from {either(self.shared_with)}."

    def product(self, a: int, b: int) -> str:
        """Return D_a D_b as a sum of labels, such as ``1 + W``."""
        terms = zip(self.rules[a, b].tolist(), self.labels, strict=True)
        return " + ".join(f"{count} " * (count > 1) + label for count, label in terms if count)

    def to_json(self) -> dict[str, Any]:
        """Return the fields as lists, text and numbers."""
        lists = ("dimensions", "labels", "descriptions", "shared_with")
        content = {"name": self.name, "rules": self.rules.tolist(), "projective": self.projective}
        return content | {key: list(getattr(self, key)) for key in lists}

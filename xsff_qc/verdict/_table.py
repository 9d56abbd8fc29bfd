"""The decision table. docs/decision.md shows the same rows, and a test holds the two together."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from xsff_qc.certificate import Extent

Verdict = Literal["hidden-symmetry", "none-visible", "inconclusive"]
Support = Literal["proven", "counted", "candidate"]


class Rule(NamedTuple):
    """One row. The first whose ``needs`` are all among the facts applies.

    Attributes:
        support, extent: None takes over the value of the evidence: see `decide`.
    """

    case: str
    needs: tuple[str, ...]
    verdict: Verdict
    support: Support | None
    extent: Extent | None


HIDDEN: Verdict = "hidden-symmetry"
NONE: Verdict = "none-visible"
OPEN: Verdict = "inconclusive"

FROM_DATA = (
    Rule("doubted", ("doubted",), OPEN, "candidate", "unchecked"),
    Rule("off-integers", ("off-integers",), OPEN, "candidate", "unchecked"),
    Rule("unsettled-group", ("unsettled", "excess"), OPEN, "candidate", "part"),
    Rule("unsettled", ("unsettled",), OPEN, "candidate", "unchecked"),
    Rule("count", ("excess", "fit", "counted"), HIDDEN, "counted", "unchecked"),
    Rule("candidate", ("excess", "fit"), HIDDEN, "candidate", "degeneracies"),
    Rule("no-fit", ("excess",), OPEN, "candidate", "part"),
    Rule("nothing-counted", ("counted",), NONE, "counted", "degeneracies"),
    Rule("nothing-seen", (), NONE, "candidate", "degeneracies"),
)

FROM_TERMS = (
    Rule("blurred", ("blurred",), OPEN, "proven", "unchecked"),
    Rule("block-fit", ("more", "block-fit"), HIDDEN, "counted", "part"),
    Rule("small-and-paired", ("more", "small-size", "pairs"), HIDDEN, "proven", "part"),
    Rule("too-small", ("more", "small-size"), OPEN, "proven", "part"),
    Rule("proven-part", ("more",), HIDDEN, "proven", "part"),
    Rule("proven", ("operators",), HIDDEN, "proven", None),
    Rule("cut-short", ("cut-short",), OPEN, "proven", "unchecked"),
    Rule("folded", ("folded",), OPEN, "proven", "part"),
    Rule("unexplained", ("unexplained",), OPEN, "proven", "part"),
    Rule("time-reversal", ("pairs", "time-reversal"), HIDDEN, "proven", None),
    Rule("time-reversal-counted", ("pairs",), HIDDEN, "counted", "degeneracies"),
    Rule("several", ("several",), OPEN, "proven", None),
    Rule("nothing", (), NONE, "proven", None),
)

# The facts here are the two verdicts above, and what the certificate leaves of the data's fits.
BESIDE_TERMS = (
    Rule("ruled-out", ("data-hidden", "all-excluded", "terms-hidden"), OPEN, None, "part"),
    Rule("ruled-out", ("data-hidden", "all-excluded"), OPEN, None, "unchecked"),
    Rule("blurred", ("data-hidden", "blurred"), OPEN, None, "unchecked"),
    Rule("confirmed", ("data-hidden", "terms-hidden", "terms-whole"), HIDDEN, None, None),
    Rule("allowed", ("data-hidden",), HIDDEN, None, "unchecked"),
    Rule("unseen", ("data-none", "terms-hidden"), NONE, None, "part"),
    Rule("both-nothing", ("data-none", "terms-none"), NONE, None, None),
    Rule("nothing-in-data", ("data-none",), NONE, None, "unchecked"),
    Rule("open-but-hidden", ("terms-hidden",), OPEN, None, "part"),
    Rule("open", (), OPEN, None, "unchecked"),
)


def first_rule(table: tuple[Rule, ...], facts: Collection[str]) -> Rule:
    """Return the row that applies. Every table ends in one that needs nothing."""
    return next(rule for rule in table if all(fact in facts for fact in rule.needs))

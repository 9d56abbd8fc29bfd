"""A remark that programs can read too."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """Something that a stage noticed. Logic reads ``code``, and only people read ``text``."""

    code: str
    text: str

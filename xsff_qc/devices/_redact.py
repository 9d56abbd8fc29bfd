"""Reporting what a service said without repeating a credential."""

import re

_MAX_LENGTH = 300
_SECRETS = (
    re.compile(r"(?<=://)[^/\s@]+(?=@)"),
    re.compile(r"\b(?:bearer|basic)\s+\S+", re.IGNORECASE),
    re.compile(
        r"[\w-]*(?:token|api[-_ ]?key|secret|passw(?:or)?d|authorization|cookie|signature)"
        r"""[\w-]*["']?\s*[:=]\s*(?:"[^"]*"|'[^']*'|\S+)""",
        re.IGNORECASE,
    ),
    re.compile(r"\bcrn(?::|%3A)\S+", re.IGNORECASE),
    # Long enough to be a key, and not made of words.
    re.compile(r"(?=[A-Za-z_+-]*\d)[\w+=-]{24,}|[\w+=-]{40,}"),
)


def redact(problem: object) -> str:
    """Return an error or a message on one short line, less all that could be a credential."""
    text = " ".join(str(problem).split())[: 20 * _MAX_LENGTH]
    for pattern in _SECRETS:
        text = pattern.sub("[hidden]", text)
    text = "".join(filter(str.isprintable, text))[:_MAX_LENGTH]
    return f"{type(problem).__name__}: {text}" if isinstance(problem, BaseException) else text

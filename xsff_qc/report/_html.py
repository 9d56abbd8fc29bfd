"""A result as HTML."""

import html

from xsff_qc._result import Result


def result_fragment(result: Result) -> str:
    """Return the verdict as HTML, for Jupyter."""
    return f"<p>{html.escape(result.summary)}</p>"

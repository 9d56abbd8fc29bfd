"""A result as HTML: the report page, and a fragment for Jupyter."""

import base64
import re
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING

import jinja2

from xsff_qc._base import counted
from xsff_qc.report import _contents, _evidence, _gram, _proof, _solutions, _standing
from xsff_qc.report._table import Table, cell_text, cut
from xsff_qc.report._words import number, printable
from xsff_qc.verdict import Result

if TYPE_CHECKING:
    from xsff_qc.report.plots._figures import Picture

# A command, an option or a setting. Other backticks, as in a label that a warning quotes, are text.
_CODE = re.compile(r"`((?:xsff |--|[a-z]+\.[a-z])[^`\n]*|run|submit|collect)`")


def result_fragment(result: Result) -> str:
    """Return the verdict and its main tables, styled so as not to affect the notebook."""
    return render("fragment.html", result=result)


def report_page(
    result: Result, tables: Mapping[str, Table], pictures: Mapping[str, "Picture"]
) -> str:
    """Return the whole report as one page that loads nothing and runs nothing."""
    return render("report.html", result=result, named=tables, pictures=pictures)


def render(template: str, **values: object) -> str:
    """Fill in a template. Every value is escaped."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_without_controls,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        cell=cell_text,
        cut=cut,
        counted=counted,
        number=number,
        data_uri=_data_uri,
        split_at_code=_CODE.split,
    )
    environment.globals.update(
        contents=_contents, evidence=_evidence, gram=_gram, proof=_proof, solutions=_solutions,
        standing=_standing,
    )  # fmt: skip
    return environment


def _without_controls(value: object) -> object:
    return printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value


def _data_uri(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()

"""A result as HTML: the report page, and a fragment for Jupyter."""

import base64
import re
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING

import jinja2

from xsff_qc._base import counted
from xsff_qc.report._contents import describe_solution, describe_solutions
from xsff_qc.report._evidence import pair_table, sector_table
from xsff_qc.report._gram import depth_figure, gram_table, random_part
from xsff_qc.report._proof import (
    block_table,
    generator_table,
    proof_facts,
    size_table,
    verdict_facts,
)
from xsff_qc.report._solutions import overview_table
from xsff_qc.report._standing import HEADLINES, answer_index, caveats
from xsff_qc.report._table import Table, cell_text, cut
from xsff_qc.report._words import number, printable
from xsff_qc.verdict import Result

if TYPE_CHECKING:
    from xsff_qc.report._figures import Picture

# A command, an option or a setting. Other backticks, as in a label that a warning quotes, are text.
_CODE = re.compile(r"`((?:xsff |--|[a-z]+\.[a-z])[^`\n]*|run|submit|collect)`")


def result_fragment(result: Result) -> str:
    """Return the verdict and its main tables, styled so as not to affect the notebook."""
    index = answer_index(result)
    return _render_result(
        "fragment.html",
        result,
        overview=overview_table(result),
        evidence=[sector_table(result), pair_table(result), gram_table(result)],
        best=None if index is None else describe_solution(result, index),
        proof=[generator_table(result), block_table(result), size_table(result)],
    )


def report_page(
    result: Result, tables: Mapping[str, Table], pictures: Mapping[str, "Picture"]
) -> str:
    """Return the whole report as one page that loads nothing and runs nothing."""
    return _render_result(
        "report.html",
        result,
        named=tables,
        details=describe_solutions(result),
        pictures=pictures,
        found=answer_index(result) is not None,
        random_run=random_part(result),
        depth_figure=depth_figure(result),
    )


def render(template: str, **values: object) -> str:
    """Fill in a template. Every value is escaped."""
    return _environment().get_template(template).render(**values)


def _render_result(template: str, result: Result, **values: object) -> str:
    return render(
        template,
        result=result,
        headline=HEADLINES[result.verdict],
        answer=verdict_facts(result),
        caveats=caveats(result),
        proof_facts=proof_facts(result),
        **values,
    )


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
    return environment


def _without_controls(value: object) -> object:
    return printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value


def _data_uri(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()

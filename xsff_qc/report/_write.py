"""Writing a run's report: the page, the figures and the tables."""

import contextlib
import re
from pathlib import Path

from xsff_qc._base import write_atomically
from xsff_qc.report._contents import gather_tables
from xsff_qc.report._export import to_csv, to_latex
from xsff_qc.report._html import report_page
from xsff_qc.report.plots._figures import draw_figures
from xsff_qc.verdict import Result

# What any report may have written. Other files in these folders are the user's.
_OURS = re.compile(
    r"figures/(xsff|depths|plateaus|quotient-graph|branching|chip)\.(pdf|png)"
    r"|tables/(sectors|pairs|plateaus|levels|gap-ratios|solutions|rejected|diagnostics"
    r"|answer|gram|depths|generators|blocks|sizes|copies"
    r"|constraints-(overlap|equivalent|multiplicity)"
    r"|solution-\d+-(multiplets|branching|characters|fusion))\.(csv|tex)"
)


def write_report(result: Result, folder: str | Path) -> Path:
    """Write report.html, figures/ and tables/ in ``folder``, and return the page's path.

    Figures and tables left by an earlier report, which this result does not have, are removed.
    """
    folder = Path(folder)
    tables, pictures = gather_tables(result), draw_figures(result)
    files: dict[str, str | bytes] = {}
    for name, picture in pictures.items():
        files |= {f"figures/{name}.pdf": picture.pdf, f"figures/{name}.png": picture.png}
    for table in (table for table in tables.values() if table.rows):
        stem = f"tables/{table.name}"
        files |= {f"{stem}.csv": to_csv(table), f"{stem}.tex": to_latex(table)}
    files["report.html"] = report_page(result, tables, pictures)

    for name, content in files.items():
        write_atomically(folder / name, content)
    for path in (*folder.glob("figures/*"), *folder.glob("tables/*")):
        name = path.relative_to(folder).as_posix()
        if name not in files and _OURS.fullmatch(name):
            # On Windows a file that is open in a viewer cannot be removed; the page is still right.
            with contextlib.suppress(OSError):
                path.unlink()
    return folder / "report.html"

"""Draws the manual's figures: ``make figures``."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure

import xsff_qc as xq

HERE = Path(__file__).parent


def draw(name, result, *panels):
    """Save two panels, each a plot function or the name of a panel of ``plot_xsff``."""
    figure = Figure(figsize=(9, 3.9), layout="constrained")
    for ax, panel in zip(figure.subplots(1, 2), panels, strict=True):
        if callable(panel):
            panel(result, ax=ax)
        else:
            xq.plot_xsff(result, panel=panel, ax=ax)
    figure.savefig(HERE / f"{name}.png", dpi=140)


def tutorial_protocol(settings):
    page = (HERE.parent / "tutorial.md").read_text(encoding="utf-8")
    with TemporaryDirectory() as folder:
        path = Path(folder, "potts.toml")
        path.write_text(re.search(r"```toml\n(.*?)```", page, re.S)[1], encoding="utf-8")
        return xq.make_protocol(path, settings)


if __name__ == "__main__":
    potts = xq.run(tutorial_protocol({"ensemble.realizations": 100, "search.certify": False}))
    draw("potts-curves", potts, "diagonal", "cross")
    draw("potts-branching", potts, xq.plot_plateaus, xq.plot_branching)
    layers = xq.make_protocol("tetrahedral-chain", {"model.sites": 3, "evolution.kind": "random"})
    draw("tetrahedral-layers", xq.run(layers), "gram", "trace")
    shots = xq.run(xq.make_protocol("s3-chain", {"run.method": "aer"}))
    draw("potts-shots", shots, "diagonal", "cross")

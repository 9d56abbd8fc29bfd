"""Rebuilds groups.zip with GAP and smallgrp: ``python -m xsff_qc.bootstrap.catalogue._build``."""

import json
import re
import subprocess
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from xsff_qc.bootstrap.catalogue._library import (
    ALL_GROUPS_UP_TO,
    ARCHIVE,
    LARGEST_ORDER,
    MOST_CLASSES,
    is_complete,
)

# GAP's descriptions of these are ambiguous, or are not what physicists call them.
_USUAL_NAMES = {
    (1, 1): "Z1",
    (16, 3): "(Z2 x Z2) : Z4",
    (16, 13): "Z4 o D4",
    (48, 28): "2O",
}


def run_gap(orders: Sequence[int], most_classes: int) -> list[str]:
    """The lines that groups.g prints."""
    script = Path(__file__).with_name("groups.g")
    program = f'orders := {list(orders)};; most_classes := {most_classes};; Read("{script.name}");'
    gap = subprocess.run(
        ["gap", "-q", "-b"],
        input=f"{program} QUIT;\n",
        cwd=script.parent,
        capture_output=True,
        text=True,
        check=True,
    )
    return gap.stdout.splitlines()


def tidy_name(order: int, number: int, description: str) -> str:
    """Z_n for GAP's C_n, and D_n for the dihedral group of order 2n."""
    name = re.sub(r"\bC(\d+)", r"Z\1", description.split(" = ")[0])
    name = re.sub(r"\bD(\d+)", lambda match: f"D{int(match[1]) // 2}", name)
    if name.count("(") != name.count(")"):  # the " = " stood inside a factor
        name = ""
    return _USUAL_NAMES.get((order, number), name or f"SmallGroup({order}, {number})")


def pack(lines: Iterable[str], path: Path) -> None:
    """Write GAP's lines as the archive that `_library` reads. The bytes are reproducible."""
    orders = [order for order in range(1, LARGEST_ORDER + 1) if is_complete(order, 1)]
    index: dict[int, list[object]] = {order: [] for order in orders}
    steps = {order: bytearray() for order in orders}
    for line in lines:
        order, number, description, degrees, generators = json.loads(line)
        name = tidy_name(order, number, description)
        index[order].append([number, name, sorted(degrees), len(generators)])
        for images in generators:
            steps[order] += np.diff(images, prepend=0).astype("<i2").tobytes()
    with zipfile.ZipFile(path, "w") as archive:
        for order in orders:
            text = json.dumps(index[order], separators=(",", ":"))
            for name, content in (f"{order}.json", text.encode()), (f"{order}.bin", steps[order]):
                archive.writestr(zipfile.ZipInfo(name), bytes(content), zipfile.ZIP_DEFLATED, 9)


if __name__ == "__main__":
    small = range(1, ALL_GROUPS_UP_TO + 1)
    large = [order for order in range(small.stop, LARGEST_ORDER + 1) if is_complete(order, 1)]
    pack(run_gap(small, ALL_GROUPS_UP_TO) + run_gap(large, MOST_CLASSES), ARCHIVE)

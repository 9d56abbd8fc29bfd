import json
import os
import subprocess
import sys
import zipfile

from tests.command import ROOT, best_groups


def test_the_wheel_holds_all_that_a_run_needs(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    assert (site / "xsff_qc" / "py.typed").exists()
    program = (
        f"import xsff_qc._cli._main as m; assert m.__file__.startswith({str(site)!r}); m.main()"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", program, "run", "s3-chain", "--json", "--out", "run"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
    )
    assert best_groups(json.loads(output)) == [(6, 1)]
    assert (tmp_path / "run" / "report.html").exists()

"""The time of an exact run beside that of an earlier release, and whether the group is the same.

    git worktree add ../earlier 15bd9c0
    python benchmarks/against_release.py ../earlier

It runs the paper's protocols with one realisation and, if ../shared/data is there, its planted
cases. The two versions take turns, each in a process of its own that has finished its imports.
"""

import argparse
import gzip
import json
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
WORKER = """
import sys, time, xsff_qc as xq
xq.run("xxz-chain", workers=1), xq.run("s3-chain", workers=1)
for line in sys.stdin:
    start = time.process_time()
    result = xq.run(xq.make_protocol(line.strip(), {"ensemble.realizations": 1}), workers=1)
    print(time.process_time() - start, result.verdict, result.certificate.name, flush=True)
"""


def planted_files(folder):
    if not SHARED.is_dir():
        return []
    write = runpy.run_path(str(SHARED / "tools" / "planted.py"))["protocol"]
    with gzip.open(SHARED / "data" / "planted.jsonl.gz") as lines:
        for case in map(json.loads, lines):
            (folder / f"{case['case']}.toml").write_text(write(case))
    return sorted(folder.iterdir())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="A checkout of the earlier release.")
    parser.add_argument("--only", choices=("paper", "planted"))
    options = parser.parse_args()
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    workers = [
        subprocess.Popen(
            [sys.executable, "-c", WORKER],
            cwd=tree,
            env=os.environ | threads | {"PYTHONPATH": str(tree)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for tree in (options.earlier.resolve(), ROOT)
    ]

    def timed(worker, path):
        print(path, file=worker.stdin, flush=True)
        seconds, answer = worker.stdout.readline().strip().split(" ", 1)
        return float(seconds), answer

    with tempfile.TemporaryDirectory() as folder:
        sets = {
            "paper": sorted((ROOT / "protocols").glob("paper-*.toml")),
            "planted": planted_files(Path(folder)),
        }
        for name, paths in sets.items():
            if options.only not in (None, name) or not paths:
                continue
            before = after = 0.0
            for path in paths:
                (then, old), (now, new) = (timed(worker, path) for worker in workers)
                before, after = before + then, after + now
                outcome = new if new == old else f"{new}, where it was {old}"
                print(f"{path.stem:28} {then:6.2f} s {now:6.2f} s {now / then:5.2f}  {outcome}")
            print(f"{name}: {after / before:.2f} times as long in all\n", flush=True)
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    main()

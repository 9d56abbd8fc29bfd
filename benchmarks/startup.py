"""How long the quick commands take, as multiples of importing NumPy."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import xsff_qc as xq

XSFF = str(Path(sys.executable).with_name("xsff"))
CASES = ("s3-chain", "kt-chain", "ashkin-teller", "torus-generic", "torus-self-dual")
ROUNDS = 15


def seconds(command):
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as folder:
        commands = {"xsff --help": ([XSFF, "--help"], 3)}
        for name in CASES:
            path = Path(folder) / f"{name}.json"
            path.write_text(json.dumps(xq.run(name).to_json()["plateaus"]))
            commands[f"xsff bootstrap, {name}"] = ([XSFF, "bootstrap", path], 12)
        numpy = [sys.executable, "-c", "import numpy"]
        for label, (command, target) in commands.items():
            # Each pair runs back to back, so that a busy machine slows both alike.
            ratio = statistics.median(seconds(command) / seconds(numpy) for _ in range(ROUNDS))
            print(f"{label:34} {ratio:4.1f} x import numpy (target: at most {target})")


if __name__ == "__main__":
    main()

"""Running the ``xsff`` command as a user does."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
XSFF = str(Path(sys.executable).with_name("xsff"))


def xsff(*arguments, cwd, status=0, **options):
    done = subprocess.run(
        [XSFF, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def xsff_json(*arguments, cwd, **options):
    return json.loads(xsff(*arguments, "--json", cwd=cwd, **options).stdout)


def best_groups(result):
    return [tuple(group["small_group_id"]) for group in result["solutions"][0]["groups"]]

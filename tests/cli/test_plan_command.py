import json
import shlex

from tests.command import xsff
from xsff_qc.protocol._dump import dump_protocol
from xsff_qc.protocol._load import load_protocol

SMALL = ("plan", "xyz-chain", "--set", "model.sites=2")


def test_the_printed_command_and_the_written_file_are_the_recommendation(tmp_path, xsff_here):
    command = shlex.split(xsff_here(*SMALL).stdout.splitlines()[-1])
    assert command[:3] == ["xsff", "run", "xyz-chain"]
    changes = [command[k + 1] for k, word in enumerate(command) if word == "--set"]

    numbers = json.loads(xsff_here(*SMALL, "--out", "cheap.toml", "--json").stdout)
    assert numbers["format"] == "xsff-plan/1"
    assert changes == ["model.sites=2", *numbers["changes"]]
    expected = dump_protocol(load_protocol("xyz-chain", changes, method="aer"))
    assert (tmp_path / "cheap.toml").read_text() == expected


def test_an_existing_file_is_kept(tmp_path):
    (tmp_path / "mine.toml").write_text("mine")
    assert "exists" in xsff(*SMALL, "--out", "mine.toml", cwd=tmp_path, status=2).stderr
    assert (tmp_path / "mine.toml").read_text() == "mine"

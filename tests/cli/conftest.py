import subprocess
import sys

import pytest

from xsff_qc._cli._main import main


@pytest.fixture
def xsff_here(tmp_path, monkeypatch, capfd):
    """Run a command in ``tmp_path`` and in this process, which spares seconds of imports."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("XSFF_DEBUG", raising=False)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)  # Typer replaces it

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["xsff", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        done = subprocess.CompletedProcess(arguments, ended.value.code, *capfd.readouterr())
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run

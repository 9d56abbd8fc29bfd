"""The protocols that come with the package."""

from pathlib import Path

from xsff_qc._base import choose, read_text, read_toml


def shipped_paths() -> dict[str, Path]:
    """Return each protocol's file: inside an installed wheel, or else in the checkout."""
    here = Path(__file__).resolve().parent
    folder = here / "shipped" if (here / "shipped").is_dir() else here.parents[1] / "protocols"
    paths = sorted(folder.glob("*.toml"), key=lambda p: (p.stem.startswith("paper-"), p.stem))
    return {path.stem: path for path in paths}


def shipped_protocols() -> dict[str, str]:
    """Return the title of each shipped protocol, by name."""
    return {name: str(read_toml(path).get("title", "")) for name, path in shipped_paths().items()}


def shipped_text(name: str) -> str:
    """Return a shipped protocol's text, comments included."""
    paths = shipped_paths()
    return read_text(paths[choose(name.removesuffix(".toml"), paths, "shipped protocol")])

"""The scenarios that ship with the package."""

import tomllib
from pathlib import Path

# Found by place, not by import, which a user's own folder called scenarios could shadow.
FOLDER = Path(__file__).resolve().parents[2] / "scenarios"


def names() -> list[str]:
    """List the bundled scenarios."""
    return sorted(file.stem for file in FOLDER.glob("*.toml"))


def path(name: str) -> Path:
    """Return a bundled scenario's file."""
    return FOLDER / f"{name}.toml"


def description(name: str) -> str:
    """Return what a bundled scenario says about itself."""
    return str(tomllib.loads(path(name).read_text(encoding="utf-8"))["description"])

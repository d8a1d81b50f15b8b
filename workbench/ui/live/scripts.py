"""The scripts in `assets`, as the app and the Jupyter widget give them to a browser."""

from functools import cache
from importlib.resources import files

SHARED = ("theme", "turns", "library", "crowd")


@cache
def script(name: str) -> str:
    """A component's script, after those that all share."""
    assets = files("workbench.ui") / "assets"
    return "".join((assets / f"{part}.js").read_text(encoding="utf-8") for part in (*SHARED, name))

"""The sample cases that come with the workbench."""

import csv
from dataclasses import dataclass
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
FOLDER = _PACKAGE / "sample_data" if (_PACKAGE / "sample_data").is_dir() else _PACKAGE.parent / "sample_data"


@dataclass(frozen=True)
class Sample:
    name: str
    model: str
    title: str
    about: str
    path: Path


def samples() -> tuple[Sample, ...]:
    """Every sample, by name. No model is imported."""
    return tuple(_sample(readme.parent) for readme in sorted(FOLDER.glob("*/README.md")))


def _sample(folder: Path) -> Sample:
    title, _, about = (folder / "README.md").read_text(encoding="utf-8").partition("\n")
    model = next(row["value"] for row in csv_rows(folder / "settings.csv") if row["name"] == "model")
    return Sample(folder.name, model, title.lstrip("# "), " ".join(about.split()), folder)


def csv_rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))

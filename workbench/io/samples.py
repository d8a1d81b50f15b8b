"""The sample cases that come with the workbench."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from workbench.core.case import Case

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


def best_known(case: Case) -> float | None:
    """The best objective on record for a sample whose tables are unchanged, under the case's settings."""
    for sample in samples():
        if sample.name == case.name and sample.model == case.model:
            for known, objective in _records(sample):
                if known.settings == case.settings and _same_tables(known, case):
                    return objective
    return None


def _sample(folder: Path) -> Sample:
    title, _, about = (folder / "README.md").read_text(encoding="utf-8").partition("\n")
    model = next(row["value"] for row in _rows(folder / "settings.csv") if row["name"] == "model")
    return Sample(folder.name, model, title.lstrip("# "), " ".join(about.split()), folder)


@cache
def _records(sample: Sample) -> list[tuple[Case, float]]:
    from workbench.io.loading import load

    path = sample.path / "best_known.csv"
    if not path.exists():
        return []
    case = load(sample.path)
    return [(case.edit(None, **_settings(row["settings"])), float(row["best_known"])) for row in _rows(path)]


def _settings(text: str) -> dict[str, str]:
    return dict(pair.split("=", 1) for pair in text.replace(";", " ").split())


def _same_tables(one: Case, other: Case) -> bool:
    return one.frames.keys() == other.frames.keys() and all(
        frame.equals(other.frames[name]) for name, frame in one.frames.items()
    )


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))

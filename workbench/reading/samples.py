"""The sample cases that come with the workbench, and their best known values."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from workbench.core.case import Case
from workbench.core.protocols import needs_code
from workbench.reading.files import sample_folders
from workbench.reading.loading import load


@dataclass(frozen=True)
class Sample:
    name: str
    model: str
    title: str
    about: str
    path: Path


def samples() -> tuple[Sample, ...]:
    """Every sample, by name. No model is imported."""
    return tuple(map(_sample, sample_folders().values()))


def _sample(folder: Path) -> Sample:
    title, _, about = (folder / "README.md").read_text(encoding="utf-8").partition("\n")
    model = next(row["value"] for row in _csv_rows(folder / "settings.csv") if row["name"] == "model")
    return Sample(folder.name, model, title.lstrip("# "), " ".join(about.split()), folder)


def _csv_rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


class Record(NamedTuple):
    objective: float
    optimal: bool  # proved


def best_known(case: Case) -> float | None:
    """The best objective on record for a sample whose tables are unchanged, under the case's settings."""
    record = best_record(case)
    return record.objective if record else None


def best_record(case: Case) -> Record | None:
    if case.settings.get("optimum") is not None and not case.spec.remake:
        return Record(case.settings["optimum"], True)
    sample = sample_of(case)
    if sample is None or not (sample.path / "best_known.csv").exists() or not _same_tables(_loaded(sample), case):
        return None
    return next((record for settings, record in _records(sample) if settings == case.settings), None)


def sample_of(case: Case) -> Sample | None:
    """The sample that a case is named after. Its tables and settings may have been changed since."""
    sample = next((item for item in samples() if (item.name, item.model) == (case.name, case.model)), None)
    return sample if sample and not needs_code(case) else None


def as_sample(case: Case) -> tuple[str, dict[str, Any]] | None:
    """The name of the sample that has this case's tables, and the settings that differ. None if there is none."""
    sample = sample_of(case)
    if sample is None or not _same_tables(base := _loaded(sample), case):
        return None
    settings = {name: value for name, value in case.settings.items() if value != base.settings[name]}
    return None if None in settings.values() else (sample.name, settings)


@cache
def _loaded(sample: Sample) -> Case:
    return load(sample.path)


@cache
def _records(sample: Sample) -> list[tuple[Mapping[str, Any], Record]]:
    case, rows = _loaded(sample), _csv_rows(sample.path / "best_known.csv")
    settings = [case.edit(None, **_settings(row["settings"])).settings for row in rows]
    records = [Record(float(row["best_known"]), row["proven_optimal"].lower() == "true") for row in rows]
    return list(zip(settings, records, strict=True))


def _settings(text: str) -> dict[str, str]:
    return dict(pair.split("=", 1) for pair in text.replace(";", " ").split())


def _same_tables(one: Case, other: Case) -> bool:
    return one.frames.keys() == other.frames.keys() and all(
        frame.equals(other.frames[name]) for name, frame in one.frames.items()
    )

"""The best known values of the samples."""

from functools import cache

from workbench.core.case import Case
from workbench.io.loading import load
from workbench.io.samples import Sample, csv_rows, samples


def best_known(case: Case) -> float | None:
    """The best objective on record for a sample whose tables are unchanged, under the case's settings."""
    for sample in samples():
        if sample.name == case.name and sample.model == case.model:
            for known, objective in _records(sample):
                if known.settings == case.settings and _same_tables(known, case):
                    return objective
    return None


@cache
def _records(sample: Sample) -> list[tuple[Case, float]]:
    path = sample.path / "best_known.csv"
    if not path.exists():
        return []
    case = load(sample.path)
    return [(case.edit(None, **_settings(row["settings"])), float(row["best_known"])) for row in csv_rows(path)]


def _settings(text: str) -> dict[str, str]:
    return dict(pair.split("=", 1) for pair in text.replace(";", " ").split())


def _same_tables(one: Case, other: Case) -> bool:
    return one.frames.keys() == other.frames.keys() and all(
        frame.equals(other.frames[name]) for name, frame in one.frames.items()
    )

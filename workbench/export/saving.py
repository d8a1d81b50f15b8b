"""Save a case, a result, a study or a chart; the suffix of the path chooses the type of file."""

import json
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.result import Result
from workbench.export.cases import save_case
from workbench.export.files import csv_bytes, csv_files, workbook_bytes, write_folder, write_whole, zip_bytes
from workbench.export.geojson import check_on_globe, result_geojson
from workbench.export.ioh import study_ioh
from workbench.export.latex import study_latex
from workbench.export.tables import plan_csv, result_tables, result_workbook, study_tables
from workbench.reading.stored import result_json
from workbench.studies.study import Study

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


Writers = Mapping[str, Callable[[Any], bytes]]  # by suffix


def _report(*values: Result | Study, title: str = "") -> bytes:
    from workbench.export.report import report  # only now, as it brings in plotly and folium

    return report(*values, title=title)


def _runs_csv(study: Study) -> bytes:
    return csv_bytes(study.runs.assign(warnings=" ".join(study.warnings)) if study.warnings else study.runs)


RESULT_WRITERS: Writers = {
    ".xlsx": result_workbook,
    ".html": _report,
    ".zip": lambda result: zip_bytes(csv_files(result_tables(result))),
    ".csv": plan_csv,
    ".geojson": result_geojson,
    ".json": result_json,
}
STUDY_WRITERS: Writers = {
    ".xlsx": lambda study: workbook_bytes(study_tables(study), opening="conclusion"),
    ".html": _report,
    ".zip": lambda study: zip_bytes(csv_files(study_tables(study))),
    ".csv": _runs_csv,
    ".json": lambda study: json.dumps(study.to_dict(), allow_nan=False).encode(),
    ".tex": study_latex,
    ".ioh.zip": study_ioh,
}


def save(
    value: "Case | Result | Study | Figure | Sequence[Result | Study]", path: str | os.PathLike[str], *, title: str = ""
) -> Path:
    """Write a file, whole or not at all, and return its path.

    Args:
        value: A case, a result, a study or a chart from `wb.plots`. Or a list, such as `[result, *studies]`, to make
            one report of them all.
        path: Its suffix chooses the type of file. A case goes to .xlsx, .zip (of CSV files) or a folder. A result
            goes to .xlsx, .html, .zip, .csv, .geojson or .json. A study goes to .xlsx, .html, .zip, .csv, .json,
            a folder, .tex (its tables in LaTeX) or .ioh.zip (its runs for IOHanalyzer). A chart goes to .svg,
            .pdf or .png, which needs Chrome.
        title: The title of a report. By default it is the name of the case.

    Raises:
        InputError: The suffix does not suit the value, the file cannot be written, or a result or a study would
            replace its own case.

    >>> result = wb.solve(wb.load("classroom-routes"), "hs", evaluations=200)
    >>> wb.save(result, "plan.json").name
    'plan.json'
    """
    if title or isinstance(value, list | tuple):
        values = value if isinstance(value, list | tuple) else [value]
        if not values or not all(isinstance(item, Result | Study) for item in values):
            raise InputError("A report takes one or more results and studies, as in [result, *studies].")
        _check(target := _target(path), [".html"], "a list, or anything with a title,", "a report")
        write_whole(target, _report(*values, title=str(title or "")))
    elif isinstance(value, Case):
        _check(target := _target(path))
        save_case(value, target)
    elif isinstance(value, Result):
        check_result_path(target := _target(path), value.case)
        write_whole(target, RESULT_WRITERS[target.suffix.lower()](value))
    elif isinstance(value, Study):
        check_study_path(target := _target(path), value.cases)
        suffix = ".ioh.zip" if target.name.lower().endswith(".ioh.zip") else target.suffix.lower()
        if _is_folder(target):
            write_folder(target, csv_files(study_tables(value)))
        else:
            write_whole(target, STUDY_WRITERS[suffix](value))
    else:
        target = _save_chart(value, path)
    return target


def _save_chart(chart: object, path: str | os.PathLike[str]) -> Path:
    from plotly.graph_objects import Figure

    if not isinstance(chart, Figure):
        remedy = "The value comes first and the path second; of a run under way, save progress.result()."
        if type(chart).__module__.startswith("folium"):
            remedy = "A map on the globe is a web page: save it with its own save('map.html')."
        raise InputError(f"Expected a case, a result, a study or a chart, not {type(chart).__name__}. {remedy}")
    from workbench.export.charts import SUFFIXES, chart_bytes

    _check(target := _target(path), SUFFIXES, "a chart")
    write_whole(target, chart_bytes(chart, target.suffix.lower()))
    return target


def writers(value: Result | Study) -> Writers:
    return RESULT_WRITERS if isinstance(value, Result) else STUDY_WRITERS


def check_result_path(path: Path, case: Case) -> None:
    """Refuse a bad path before the case is solved, so that no run is wasted."""
    if path.is_dir():
        raise InputError(f"'{path}' is a folder. Name a file in it, ending in {', '.join(RESULT_WRITERS)}.")
    _check(path, RESULT_WRITERS, "a result")
    if path.suffix.lower() == ".geojson":
        check_on_globe(case)
    spare_cases(path, [case])


def check_study_path(path: Path, cases: Sequence[Case]) -> None:
    _check(path, () if _is_folder(path) else STUDY_WRITERS, "a study", "a folder, or a file")
    spare_cases(path, cases)


def spare_cases(path: Path, cases: Sequence[Case]) -> None:
    """Refuse a path at which writing would replace one of these cases, or add to its tables."""
    for case in cases:
        if _touches(path, [Path(source) for source in case.sources]) or _holds_namesake(path, case):
            raise InputError(f"Saving to '{path}' would change the case '{case.name}' itself. Choose another place.")


def _touches(path: Path, sources: Sequence[Path]) -> bool:
    def is_among(place: Path, others: Sequence[Path]) -> bool:
        return place.exists() and any(other.exists() and place.samefile(other) for other in others)

    table_folders = [source.parent for source in sources if source.suffix.lower() == ".csv"]
    # Workbooks in a case's folder are read with it, unless the folder has a settings.csv.
    read = [".csv"] if any(source.name.lower() == "settings.csv" for source in sources) else [".csv", ".xlsx"]
    joins_tables = path.suffix.lower() in read and is_among(path.parent, sources)
    return is_among(path, [*sources, *table_folders]) or joins_tables


def _holds_namesake(path: Path, case: Case) -> bool:
    """Whether a case of this name is there. One that was moved, or read from a result's JSON, has no other trace."""
    from workbench.reading.loading import load

    place = path.resolve().parent if path.suffix.lower() == ".csv" else path.resolve()
    if not path.exists() or case.name not in (place.name, place.stem) or (place.is_dir() and case.sources):
        return False
    given = {name: value for name, value in case.settings.items() if name not in case.assumed}
    try:
        load(place, model=case.model, **given)
    except InputError:
        return False
    return True


def _is_folder(path: Path) -> bool:
    return path.is_dir() or not path.suffix


def _check(path: Path, suffixes: Collection[str] = (), what: str = "", choices: str = "a file") -> None:
    """Refuse a path that cannot be written, or that ends in none of any `suffixes` that are given."""
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot save {what} as '{path.name}'. Name {choices} ending in {', '.join(suffixes)}.")
    folder = path if path.is_dir() else path.parent
    if not folder.is_dir():
        raise InputError(f"Cannot write '{path}': there is no folder '{folder}'. Make it, or choose another place.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write '{path}': the folder is read-only. Choose another place.")


def _target(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"path must be the name of a file or a folder, not {path!r:.60}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for an unknown user)

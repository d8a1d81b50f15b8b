"""Save a case, a result, a study or a chart; the suffix of the path chooses the type of file."""

import json
import os
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.result import Result
from workbench.export.cases import save_case
from workbench.export.files import write_folder, write_whole, zip_bytes
from workbench.export.geojson import check_on_globe, result_geojson
from workbench.export.ioh import study_ioh
from workbench.export.spreadsheets import csv_bytes, workbook_bytes
from workbench.export.tables import csv_files, plan_csv, result_zip
from workbench.reading.stored import result_json
from workbench.studies.study import Study

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class FileType(NamedTuple):
    title: str
    mime: str


FILE_TYPES = {
    ".xlsx": FileType("Excel workbook", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    ".html": FileType("HTML report", "text/html"),
    ".zip": FileType("CSV files", "application/zip"),
    ".csv": FileType("One CSV file", "text/csv"),
    ".geojson": FileType("GeoJSON", "application/geo+json"),
    ".json": FileType("JSON", "application/json"),
    ".tex": FileType("LaTeX tables", "application/x-tex"),
    ".ioh.zip": FileType("For IOHanalyzer", "application/zip"),
}


def _late(name: str) -> Callable[[Any], Any]:
    """A function of a module beside this one, imported when it is called: these bring in plotly or folium."""
    return lambda value: resolve_name(f"workbench.export.{name}")(value)


_study_tables = _late("opening:study_tables")
RESULT_WRITERS: dict[str, Callable[[Any], bytes]] = {
    ".xlsx": _late("opening:result_workbook"),
    ".html": _late("report:report"),
    ".zip": result_zip,
    ".csv": plan_csv,
    ".geojson": result_geojson,
    ".json": result_json,
}
STUDY_WRITERS: dict[str, Callable[[Any], bytes]] = {
    ".xlsx": lambda study: workbook_bytes(_study_tables(study), opening="conclusion"),
    ".html": _late("report:report"),
    ".zip": lambda study: zip_bytes(csv_files(_study_tables(study))),
    ".csv": lambda study: csv_bytes(
        study.runs.assign(warnings=" ".join(study.warnings)) if study.warnings else study.runs
    ),
    ".json": lambda study: json.dumps(study.to_dict(), allow_nan=False).encode(),
    ".tex": _late("latex:study_latex"),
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
        return _save_report(value if isinstance(value, list | tuple) else [value], _target(path), title)
    if not isinstance(value, Case | Result | Study):
        return _save_chart(value, path)
    target = _target(path)
    if isinstance(value, Case):
        _check_place(target)
        return save_case(value, target)
    if isinstance(value, Result):
        check_result_path(target, value.case)
    else:
        check_study_path(target, value.cases)
    if isinstance(value, Study) and _is_folder(target):
        write_folder(target, csv_files(_study_tables(value)))
    else:
        write_whole(target, writers(value)[_suffix(target, writers(value))](value))
    return target


def _save_report(values: Sequence[Any], target: Path, title: str) -> Path:
    from workbench.export.report import report

    if not values or not all(isinstance(value, Result | Study) for value in values):
        raise InputError("A report takes one or more results and studies, as in [result, *studies].")
    _check_suffix(target, [".html"], "a list, or anything with a title,", "a report")
    _check_place(target)
    write_whole(target, report(*values, title=str(title or "")))
    return target


def _save_chart(chart: object, path: str | os.PathLike[str]) -> Path:
    from plotly.graph_objects import Figure

    if not isinstance(chart, Figure):
        remedy = "The value comes first and the path second; of a run under way, save progress.result()."
        if type(chart).__module__.startswith("folium"):
            remedy = "A map on the globe is a web page: save it with its own save('map.html')."
        raise InputError(f"Expected a case, a result, a study or a chart, not {type(chart).__name__}. {remedy}")
    from workbench.export.charts import SUFFIXES, chart_bytes

    target = _target(path)
    _check_suffix(target, SUFFIXES, "a chart", "a file")
    _check_place(target)
    write_whole(target, chart_bytes(chart, target.suffix.lower()))
    return target


def _suffix(path: Path, known: Collection[str]) -> str:
    """The longest of the known suffixes that the name ends in."""
    return max((suffix for suffix in known if path.name.lower().endswith(suffix)), key=len)


def writers(value: Result | Study) -> dict[str, Callable[[Any], bytes]]:
    return RESULT_WRITERS if isinstance(value, Result) else STUDY_WRITERS


def check_result_path(path: Path, case: Case) -> None:
    """Refuse a bad path before the case is solved, so that no run is wasted."""
    if path.is_dir():
        raise InputError(f"'{path}' is a folder. Name a file in it, ending in {', '.join(RESULT_WRITERS)}.")
    _check_suffix(path, RESULT_WRITERS, "a result", "a file")
    if path.suffix.lower() == ".geojson":
        check_on_globe(case)
    _check_place(path)
    spare_cases(path, [case])


def check_study_path(path: Path, cases: Sequence[Case]) -> None:
    if not _is_folder(path):
        _check_suffix(path, STUDY_WRITERS, "a study", "a folder, or a file")
    _check_place(path)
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


def _check_suffix(path: Path, known: Collection[str], what: str, choices: str) -> None:
    if path.suffix.lower() not in known:
        raise InputError(f"Cannot save {what} as '{path.name}'. Name {choices} ending in {', '.join(known)}.")


def _check_place(path: Path) -> None:
    folder = path if path.is_dir() else path.parent
    if not folder.is_dir():
        raise InputError(f"Cannot write '{path}': there is no folder '{folder}'. Make it, or choose another place.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write '{path}': the folder is read-only. Choose another place.")


def _target(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"path must be the name of a file or a folder, not {path!r:.60}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for an unknown user)

"""The last step of reading, which an edit takes too: place the towns, check the case, and ask about it as a whole."""

import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from workbench.core.case import Case, Model
from workbench.core.distances import GLOBE, PLANE, axes, place_tables, units
from workbench.core.errors import CaseError, Choice, Finding, listed, missing_setting, suggest
from workbench.core.tables import Table
from workbench.core.validation.cases import by_row_number, check_shapes, make_case, merged
from workbench.core.validation.cells import as_text
from workbench.models.usage import unused
from workbench.reading.answers import question
from workbench.reading.conversion import too_long
from workbench.reading.numerals import is_amount, typed_cells
from workbench.reading.places.locating import locate
from workbench.reading.places.swaps import swapped
from workbench.reading.roads.shapes import on_roads
from workbench.reading.shipments import SOURCES, Writer, kept_answers


def finished(
    model: Model,
    tables: Mapping[str, pd.DataFrame],
    settings: Mapping[str, object],
    name: str,
    notes: Sequence[str],
    questions: Callable[[Case], Iterable[Finding]],
    answers: Mapping[str, str],
    earlier: Case | None = None,
) -> Case:
    """The case of these typed tables. `earlier` is the one that it is an edit of."""
    located = locate(model, tables, settings.get("country"), answers, earlier)
    frames = located.frames
    for table, frame in frames.items() if settings.get("years") is None else ():
        if "opening_cost" in frame and not {"fixed_cost", "closing_cost"} & set(frame):  # as the papers call it
            frames[table] = frame.rename(columns={"opening_cost": "fixed_cost"})
            notes = (*notes, f"{table}: the opening cost is read as fixed_cost. Give years if it is paid only once.")
    writer = None if frames.keys().isdisjoint(SOURCES) else Writer(answers, earlier)
    frames = writer.prepared(frames) if writer else frames
    checked = [table for table, frame in frames.items() if earlier and frame is earlier.frames.get(table)]
    try:
        case = make_case(model, frames, settings, name, notes, checked, questions, writer)
    except CaseError as error:
        raise CaseError(merged(model, located.explained(error.findings))) from None
    remarks = (text for text in model.review(case) if isinstance(text, str))
    return replace(case, notes=(*case.notes, *remarks, *located.notes()), towns=tuple(located.matches), editor=edited)


def editable_case(
    model: Model,
    tables: Mapping[str, pd.DataFrame],
    settings: Mapping[str, object],
    name: str,
    notes: Sequence[str] = (),
) -> Case:
    """The case of tables that a program wrote, so that they hold no towns to place and raise no questions."""
    return replace(make_case(model, tables, settings, name, notes), editor=edited)


def edited(case: Case, tables: Mapping[str, pd.DataFrame], settings: Mapping[str, object]) -> Case:
    """What `Case.edit` gives. Values pass as they are, and text is read as a cell of a file would be."""
    check_shapes(case.spec, tables)
    model = case.spec.with_measures(case.spec.measures({**case.frames, **tables}))
    if unknown := [item for name, frame in tables.items() for item in _unknown_columns(model.table(name), frame)]:
        raise CaseError(unknown)
    frames = dict(case.frames)
    for name, frame in tables.items():
        frame, columns = by_row_number(frame), [item for item in model.table(name).columns if item.name in frame]
        frames[name] = frame.assign(**{item.name: typed_cells(item, frame[item.name]) for item in columns})
    given = {name: value for name, value in case.settings.items() if name not in case.assumed}
    meant = {name for name, value in given.items() if value is None} - settings.keys()  # blank, but not for want of one

    def questions(valid: Case) -> Iterator[Finding]:
        return (item for item in needed(valid) if item.column not in meant)

    made = finished(model, frames, given | typed_settings(model, settings), case.name, (), questions, {}, case)
    if on_roads(case) and "distances" not in tables and (moved := _moved(case, made)):
        remedy = "Move places in the case that has no road distances, and measure it again."
        raise CaseError([Finding(f"The roads were measured to where {listed(moved)} lay before.", remedy)])
    worked_out = {name: getattr(made, name) for name in ("spec", "frames", "settings", "notes", "towns")}
    return replace(case, **worked_out, assumed=made.assumed - meant)


def typed_settings(model: Model, settings: Mapping[str, object]) -> dict[str, object]:
    """The settings, with each text that is a number or a choice replaced by it."""
    typed = dict(settings)
    for setting in model.settings:
        value = settings.get(setting.name)
        if isinstance(value, str) or (setting.choices and value is not None):
            typed[setting.name] = typed_cells(setting, pd.Series([value], dtype=object)).iloc[0]
    return typed


def _unknown_columns(table: Table, frame: pd.DataFrame) -> Iterator[Finding]:
    """Labels are left out of an edit. Amounts are not, since nothing would come of them."""
    for name in (name for name in frame if name not in table.names and str(name)[:1] != "_"):
        if frame[name].dtype == bool or any(map(is_amount, as_text(frame[name].head(200)))):
            remedy = f"{suggest(str(name), table.names)} Or start its name with _ to leave it out."
            yield Finding("The table has no such column.", remedy, table.name, None, str(name))


def _moved(before: Case, after: Case) -> list[str]:
    """The ids of the places whose coordinates differ."""
    both = (
        case.frames[name].reindex(columns=["id", *GLOBE]).assign(table=name)
        for case in (before, after)
        for name in place_tables(case)
    )
    spots = pd.concat(both).drop_duplicates()
    return spots["id"][spots.duplicated(["table", "id"])].tolist()


def needed(case: Case) -> Iterator[Finding]:
    """The questions for rates and speeds that nobody gave, where they could change the plan."""
    yield from (item for item in case.spec.review(case) if isinstance(item, Finding) and item.table == "settings")
    rates = list(_assumed_rates(case))
    if not rates or (axes(case, "customers") == PLANE and "distance_unit" not in units(case)):
        return
    if len(rates) > 1 or case.has_costs(*rates):
        per = units(case).get("distance_unit", "unit of distance")
        reason = f"It is the cost of moving one unit one {per}, and decides how many sites pay off."
        yield from (missing_setting(name, reason) for name in rates)


def _assumed_rates(case: Case) -> Iterator[str]:
    """The rates that price some lanes by their distance, and that nobody gave."""
    pairs = {table.name: table.columns[:2] for table in case.spec.tables if table.holds_pairs}
    in_use = case.assumed - unused(case).keys()
    for setting in (setting for setting in case.spec.settings if setting.name in in_use and setting.default):
        if columns := pairs.get(setting.name.removesuffix("_rate")):
            ends = [next(home for home in end.refers if home in case.frames) for end in columns]
            if "distances" in case.frames or axes(case, *ends):
                yield setting.name


def unlikely(case: Case, answered: Collection[str]) -> Iterator[Finding]:
    """The questions about a case from files that is valid as it stands, but likely not what was meant.

    Each is settled by an answer such as `customers.lat=lat`. `answered` holds the columns that answers have named so.
    """
    yield from swapped(case.frames, {name.split(".")[0] for name in answered if name.endswith((".lat", ".lon"))})
    own = (item for item in case.spec.review(case) if isinstance(item, Finding) and item.table != "settings")
    yield from (item for item in (*own, *_split_labels(case)) if f"{item.table}.{item.column}" not in answered)


def _split_labels(case: Case) -> Iterator[Finding]:
    """Labels such as products that are spelt in two ways, and so would count as two."""
    for table, frame in case.frames.items():
        for name, cells in frame.filter(case.spec.table(table).variants).items():
            labels = cells.dropna().drop_duplicates()
            keys = labels.map(lambda label: unicodedata.normalize("NFKC", label).casefold().rstrip(". "))
            if alike := labels[keys.duplicated(keep=False)].tolist():
                choices = Choice("Spell them alike in the file"), Choice("They differ", {f"{table}.{name}": name})
                yield question(f"{listed(alike)} may be one {name}.", table, name, choices)


def confirmations(case: Case) -> dict[str, str]:
    """The answers with which a saved case loads as it is."""
    use: dict[str, str] = {}
    while found := [item.choices[-1].use for item in unlikely(case, use)]:
        use |= {name: value for answers in found for name, value in answers.items()}
    tables = {**case.frames, "settings": pd.DataFrame([case.settings])} if "distance_unit" in units(case) else {}
    for name, frame in tables.items():
        for item in case.spec.settings if name == "settings" else case.spec.table(name).columns:
            if item.name in frame and too_long(item, frame[item.name]):
                use[f"{name}.{item.name}"] = f"{item.name} (h)"
    return use | kept_answers(case)

"""Which model the tables belong to, when none is named."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from workbench.core.case import Model
from workbench.core.errors import InputError
from workbench.models import MODELS, get_model
from workbench.reading.raw.sheets import Sheet
from workbench.reading.recognition.matching import match_sheets
from workbench.reading.recognition.synonyms import HINT, name_rank
from workbench.reading.report import Report
from workbench.reading.settings import setting_name
from workbench.schema.names import plain

SETTING, OWN_NAME, OTHER_NAME, NO_NAME = 3, 3, 1, 0.5  # the weight of each kind of evidence; a column has 1


class Candidate(NamedTuple):
    model: Model
    merit: float  # the weight of what it explains, less the columns that it lacks
    explained: frozenset[object]  # sheets, their headings, and settings
    complete: bool


def named_model(name: object) -> Model:
    return get_model({plain(model): model for model in MODELS}.get(plain(name), str(name)))


def candidates(
    sheets: Sequence[Sheet], settings: Iterable[str], matches: Mapping[str, str], guessing: bool
) -> list[Candidate]:
    """The models that fit best, and then their rivals: those that lack nothing and explain something more."""
    ranked = [_weigh(get_model(name), sheets, list(settings), matches, guessing) for name in MODELS]
    ranked = sorted((item for item in ranked if item.explained), key=lambda item: -item.merit)
    if not ranked:
        raise InputError(
            f"The tables ({', '.join(sheet.name for sheet in sheets) or 'none'}) do not show which model is meant. "
            f"Give the setting model ({', '.join(MODELS)}). Each model's template shows its tables."
        )
    best = ranked[0]
    return [item for item in ranked if item.merit == best.merit or (item.complete and item.explained - best.explained)]


def _weigh(
    model: Model, sheets: Sequence[Sheet], settings: Sequence[str], matches: Mapping[str, str], guessing: bool
) -> Candidate:
    names = {table.name for table in model.tables}
    own = {sheet: table if table in names else "" for sheet, table in matches.items()}
    matching = match_sheets(model, sheets, own, Report(guessing=guessing))
    known = {setting.name for setting in model.settings}
    explained: set[object] = {name for name in settings if setting_name(name, model, guessing) in known}
    merit, missing = float(SETTING * len(explained)), 0
    for table in model.beside(matching.found).tables:
        if sheet := matching.found.get(table.name):
            rank = name_rank(sheet.name, table.name)
            columns = {} if table.holds_pairs else matching.header(sheet, table).columns
            merit += OWN_NAME if rank == 0 else NO_NAME if rank in (None, HINT) else OTHER_NAME
            merit += 3 if table.holds_pairs else len(columns)
            explained |= {sheet, *((sheet, at) for at in columns.values())}
            missing += 0 if table.holds_pairs else len(set(table.required_names) - {"id", *columns})
        elif table.required:
            missing += len(table.required_names)
    return Candidate(model, merit - missing, frozenset(explained), not missing)

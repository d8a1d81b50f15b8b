"""What comes of reading: a case or its mistakes, with what was matched, what might be, and what is missing."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from workbench.core.case import Case, Model
from workbench.core.errors import CaseError, Finding
from workbench.core.tables import Table
from workbench.reading.places.gazetteer import Town
from workbench.reading.recognition.synonyms import spellings
from workbench.schema.contents import fits
from workbench.schema.names import look_alike

MOST_OFFERS = 40  # unused columns of a table


@dataclass(frozen=True)
class Matches:
    """What the user has matched by hand. An empty name leaves a sheet or a column out."""

    sheets: Mapping[str, str] = field(default_factory=dict)  # sheet to table
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by table, heading to column
    towns: Mapping[tuple[str, int], Town] = field(default_factory=dict)  # by table and row


@dataclass(frozen=True)
class Offer:
    """What an unused column could be."""

    columns: tuple[str, ...]  # the absent ones that its cells fit
    likely: str | None  # one of those, if the heading suggests it or no other heading could be it


@dataclass(frozen=True, eq=False)
class Reading:
    """A case or its mistakes, with what was understood on the way."""

    model: Model
    case: Case | None
    findings: tuple[Finding, ...] = ()
    spare_sheets: tuple[str, ...] = ()
    sheets: Mapping[str, str] = field(default_factory=dict)  # the table that each sheet is read as
    columns: Mapping[tuple[str, str], str] = field(default_factory=dict)  # the heading of each table and column
    offers: Mapping[str, Mapping[str, Offer]] = field(default_factory=dict)  # by table and unused heading
    rivals: tuple[str, ...] = ()  # other models that the tables fit about as well
    guessed: bool = False  # whether any match rests on planners' words or on cells

    @property
    def missing(self) -> list[tuple[str, str | None]]:
        """What to ask for: a table and None, a table and a column, or "settings" and one that is absent or assumed."""
        absent = [(item.table or "", item.column) for item in self.findings if " is missing" in item.problem]
        return [*absent, *(("settings", name) for name in (self.case.doubted if self.case else ()))]

    @property
    def lacks_only_settings(self) -> bool:
        return all(item.table == "settings" and " is missing" in item.problem for item in self.findings)

    def checked(self) -> Case:
        if self.case is None:
            raise CaseError(self.findings)
        return self.case


def offers(table: Table, frame: pd.DataFrame) -> dict[str, Offer]:
    absent = [column for column in table.columns if column.name not in frame]
    spare = [heading for heading in frame if heading not in table.names and not heading.startswith("_")][:MOST_OFFERS]
    fitting = {heading: tuple(item.name for item in absent if fits(item, frame[heading])) for heading in spare}

    def is_likely(heading: str, name: str) -> bool:
        meant = spellings(table).meaning(heading)
        alone = name in table.required_names and sum(name in names for names in fitting.values()) == 1
        return alone or look_alike(heading, name) or (meant is not None and meant.column == name)

    return {
        heading: Offer(names, next((name for name in names if is_likely(heading, name)), None))
        for heading, names in fitting.items()
    }

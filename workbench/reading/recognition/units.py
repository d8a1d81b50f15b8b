"""Read the units in headings and in the names of settings. They label the case; a warning says where they disagree."""

import re
from collections.abc import Callable, Iterator, Mapping

from workbench.core.case import Model
from workbench.reading.recognition import vocabulary
from workbench.reading.recognition.synonyms import plain_words
from workbench.reading.report import Report
from workbench.schema.names import words
from workbench.schema.numerals import named_currency

_QUANTITIES = ("demand", "quantity", "capacity", "vehicle_capacity", "min_load")
_PER_PERIOD = ("demand", "quantity", "capacity", "fixed_cost", "min_load", "holding_cost", "lead_time")
_SCALE = re.compile(
    r"(?i)\b(?:'?000'?s?|thousands?|millions?|mio|[km]\s?(?:eur|usd|gbp)|(?:eur|usd|gbp)\s?[km])\b|[$€£]\s?[km]\b|\b[km]\s?[$€£]"
)


def read_units(model: Model, given: Mapping[str, object], report: Report) -> dict[str, object]:
    """The settings that the headings imply and that are not `given`."""
    headings = {key: text for key, text in report.headings.items() if key[1] not in ("id", "name")}

    def units(unit_of: Callable[[str], str | None], columns: tuple[str, ...] = ()) -> dict[str, str]:
        """Each unit that is named, with the first heading that names it."""
        texts = [text for (_, column), text in headings.items() if not columns or column in columns]
        return {unit: text for text in reversed(texts) if (unit := unit_of(text))}

    quantities = _among({name: text for name, text in vocabulary.QUANTITY_UNITS.items() if name != "units"})
    per_unit = tuple(column for _, column in headings if column.endswith(("unit_cost", "_rate")))
    money, lengths = report.currencies | units(named_currency), units(_among(vocabulary.DISTANCE_UNITS))
    if isinstance(unit := given.get("distance_unit"), str) and unit in vocabulary.DISTANCE_UNITS:
        lengths.setdefault(unit, f"distance_unit {unit}")
    periods = {} if given.get("horizon") else units(_among(vocabulary.PERIODS), _PER_PERIOD)
    kinds = {"currencies": money, "units of distance": lengths, "periods": periods}
    report.warnings += _disagreements(kinds | {"units": units(quantities, (*_QUANTITIES, *per_unit))})
    report.warnings += [
        f"'{text}' is in thousands or millions, but its numbers are used as they stand. Write them in full."
        for text in dict.fromkeys(headings.values())
        if _SCALE.search(text)
    ]
    implied = {"currency": money, "distance_unit": lengths, "demand_unit": units(quantities, _QUANTITIES[:2])}
    names = {setting.name for setting in model.settings}
    return {name: min(found) for name, found in implied.items() if len(found) == 1 and name in names - given.keys()}


def _among(units: Mapping[str, str]) -> Callable[[str], str | None]:
    named = {word: unit for unit, text in units.items() for word in plain_words(text)}
    return lambda heading: next((named[word] for word in words(heading) if word in named), None)


def _disagreements(kinds: Mapping[str, Mapping[str, str]]) -> Iterator[str]:
    for kind, found in kinds.items():
        if len(found) > 1:
            listed = " and ".join(f"'{text}'" for text in found.values())
            yield f"{listed} are in different {kind}, and nothing is converted. Bring them to one."

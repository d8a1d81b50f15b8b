"""Pair what customers need with what vehicles carry, where a case has several measures of load.

One pair is the plain demand and capacity. Each other, such as `Volume` with `Max volume`, is a further measure.
"""

import re
from collections import Counter
from collections.abc import Sequence

from workbench.core.case import Model
from workbench.reading.meanings.columns import Part, claims, measure
from workbench.reading.meanings.words import word_set, words
from workbench.reading.units import stated

_NEUTRAL = word_set("weight volume cube payload demand capacity load order max maximum total limit space in of")


def pair_measures(model: Model, parts: Sequence[Part], has_setting: bool) -> Model:
    """Name the columns of further measures, and return the model that has them. A setting may give the plain limit."""
    sides = [
        (part, column.name, _amounts(part, column.name))
        for table in model.tables
        for column in table.columns
        for part in ([part for part in parts if part.table.name == table.name][:1] if column.measured else ())
    ]
    if len(sides) < 2:
        return model
    counts = [Counter(amounts.values()) for _, _, amounts in sides]
    further = sorted(
        (name for name in counts[0] if name and all(own[name] == 1 for own in counts)), key="weight".__ne__
    )
    plain = [
        next((at for at in _rivals(part, column) if amounts.get(at) not in further), None)
        for part, column, amounts in sides
    ]
    if further and any(
        at is None and not (has_setting and side[1] == "capacity") for at, side in zip(plain, sides, strict=True)
    ):
        first, *further = further
        plain = [next(at for at, name in amounts.items() if name == first) for _, _, amounts in sides]
    model = model.with_measures(further)
    for (part, column, amounts), own in zip(sides, plain, strict=True) if further else ():
        named = {f"{column}_{name}": at for at, name in amounts.items() if name in further}
        named |= {} if own is None else {column: own}
        kept = {name: at for name, at in part.columns.items() if name != column and at not in named.values()}
        part.table, part.columns, part.spare = (
            model.table(part.table.name),
            kept | named,
            part.spare - {*named.values()},
        )
    return model


def _rivals(part: Part, column: str) -> list[int]:
    """The positions that may hold the plain column, the likeliest first."""
    claimed = (at for _, at in claims(part.block, part.table).get(column, ()) if at not in part.answers)
    return [*(at for name, at in part.columns.items() if name == column), *claimed]


def _amounts(part: Part, column: str) -> dict[int, str | None]:
    """By position: the measure of each heading, or answer, that may be the column or a twin of it."""
    found: dict[int, str | None] = {}
    rivals, others = _rivals(part, column), {at for name, at in part.columns.items() if name != column}
    for at, heading in part.block.header.items():
        said = part.answers[at].name if at in part.answers else heading
        if twin := re.fullmatch(rf"{column}_(\w+)", said):
            found[at] = twin[1]
        elif (
            at not in {*others, *part.answers}
            and said[:1] != "_"
            and (at in rivals or {*words(" ".join(stated(said).rest))} <= _NEUTRAL)
        ):
            found[at] = "weight" if (name := measure(said)) == "mass" else name
    return found

"""Say how each block and column is read. Of the rest, leave out the labels and ask about all else."""

from collections.abc import Iterator, Sequence

from workbench.core.errors import Choice, listed
from workbench.core.tables import PLACE, WINDOW, Column
from workbench.reading.answers import IGNORE, REST, Dialogue, described
from workbench.reading.meanings import vocabulary as known
from workbench.reading.meanings.blocks import Block
from workbench.reading.meanings.columns import RANGE, Part, claims
from workbench.reading.meanings.contents import (
    DATE,
    Ids,
    could_matter,
    counts_rows,
    fits,
    is_label_heading,
    share,
)
from workbench.reading.meanings.pairs import Matrix, stated_figure
from workbench.reading.meanings.tables import Matching
from workbench.reading.meanings.words import GUESS, is_year, says, spellings
from workbench.reading.numerals import is_amount, split_range
from workbench.reading.units import is_unit, stated

MOST_QUESTIONS = 30  # about one block's columns


def settle(matching: Matching) -> None:
    """Say what was read, and ask about what was not."""
    dialogue = matching.dialogue
    dialogue.notes += matching.notes
    for name, value in matching.refused:
        dialogue.refuse(name, value, [table.name for table in matching.model.tables])
    for block in dict.fromkeys(part.block for part in matching.parts):
        parts = [part for part in matching.parts if part.block is block]
        names = [part.table.name for part in parts]
        dialogue.read[block.name] = "shipments" if "shipments" in names else "+".join(names)
        dialogue.notes += block.sheet.notes
        if block.sheet.hidden:
            dialogue.notes.append(f"The sheet '{block.sheet.name}' is hidden, but it is read.")
        if block.rank(names[0]) != 0 or len(names) > 1:
            dialogue.notes.append(
                f"'{block.name}' is read as {'more columns of ' * parts[0].joined}the table {' and '.join(names)}."
            )
        if not isinstance(parts[0], Matrix):
            _settle_columns(parts, matching.ids, dialogue)
    for block in matching.free:
        if dialogue.ignores_rest or not _is_data(matching, block):
            dialogue.notes.append(f"'{block.name}' is no table of the model, and is not used.")
        else:
            problem = f"It is no table of {matching.model.id}, or repeats one, and it could change the answer."
            dialogue.ask(
                problem, block.name, None, _table_choices(matching, block), filter(None, block.header.values())
            )


def _is_data(matching: Matching, block: Block) -> bool:
    """Whether an unread block is more than remarks: it has figures, places or ids, or speaks of thousands."""
    texts = [
        block.title,
        *block.header.values(),
        *(cell for at in list(block.header)[:5] for cell in block.cells(at)[:20]),
    ]
    if any(stated(text).scale > 1 for text in texts):
        return True
    if any(says(name, known.REMARK_WORDS) for name in block.names):
        return False
    places = len(block.body) and claims(block, matching.places[-1]).keys() & {"lat", "x", "town"}
    figures = any(is_amount(text) and not is_year(text) for text in block.header.values())
    return bool(places or figures) or any(could_matter(block, at, matching.ids) for at in list(block.header)[:50])


def _table_choices(matching: Matching, block: Block) -> list[Choice]:
    """The tables that an unread block could be, the likeliest first."""
    options = [(1.5, Choice("Leave it out", {block.name: IGNORE}))]
    for place, part in enumerate(matching.pair_fits(block)):
        likely = stated_figure(part) is None and not matching.has(part.table.name)
        label = f"{part.table.name} ({part.table.columns[2].help.rstrip('.')})"
        options.append((9 * likely - place / 10, Choice(label, {block.name: part.table.name})))
    for table in (table for table in matching.model.tables if table not in matching.lanes):
        columns, rows = claims(block, table), "More rows of " * matching.has(table.name)
        lacking = table.required and not matching.has(table.name) and not matching.has(table.unless)
        if lacking or columns.keys() - {"id", "name"} or (columns and table in matching.places):
            merit = 3 * lacking + (0 if rows else len(columns) / (1 if table in matching.places else 3))
            options.append((merit, Choice(rows + described(table), {block.name: table.name})))
    options.append((-1, Choice("More settings", {block.name: "settings"})))
    return [choice for _, choice in sorted(options, key=lambda option: -option[0])]


def _settle_columns(parts: Sequence[Part], ids: Ids, dialogue: Dialogue) -> None:
    """Say how the columns of one block are read, leave out its labels, and ask about the rest."""
    block, first = parts[0].block, next((part for part in parts if part.table.name == "shipments"), parts[0])
    used = set(block.beyond).union(*(part.used for part in parts))
    for part in parts:
        _note_meanings(part, dialogue)
    for at, answer in first.answers.items():
        if at not in used and dialogue.answer(first.key(at)):
            dialogue.refuse(
                first.key(at), answer.name, [name for name in first.table.names if name not in first.columns]
            )
            used.add(at)
    unread = [at for at, heading in block.header.items() if at not in used and heading[:1] != "_" and block.cells(at)]
    others = {name: own for name, own in ids.items() if all(name != part.table.name for part in parts)}
    asked = [] if dialogue.ignores_rest else [at for at in unread if _is_doubtful(first, at, others)]
    if left := [block.heading(at) for at in unread if at not in asked]:
        dialogue.notes.append(
            f"{block.name}: {'these columns are' if len(left) > 1 else 'this column is'} not used: {listed(left)}."
        )
    if len(asked) > MOST_QUESTIONS:
        problem = f"{len(asked):,} of its columns are not understood: {listed([block.heading(at) for at in asked])}."
        dialogue.ask(problem, block.name, None, [Choice("Leave out all that is unread", {REST: IGNORE})])
        return
    offered: set[str] = set()
    for at in asked:
        choices = list(_column_choices(first, at, ids, offered))
        offered.add(choices[0].use[first.key(at)])
        problem = "It is not clear what this column means, and it could change the answer."
        dialogue.ask(problem, block.name, block.heading(at), choices, block.cells(at))


def _note_meanings(part: Part, dialogue: Dialogue) -> None:
    for name, at in part.columns.items():
        dialogue.read[part.key(at)] = RANGE if [part.columns.get(end) for end in WINDOW] == [at, at] else name
        meant = spellings(part.table).meaning(part.block.header[at])
        if not meant or meant.column != name or meant.rank >= (2 if part.table.column(name).unit else GUESS):
            dialogue.notes.append(f"{part.table.name}: '{part.block.heading(at)}' is read as {name}.")
    for at in sorted(part.spare):
        dialogue.notes.append(
            f"{part.table.name}: '{part.block.heading(at)}' is not used, as nothing pairs with its measure."
        )


def _is_doubtful(part: Part, at: int, others: Ids) -> bool:
    """Whether an unread column is more than a label."""
    block, table = part.block, part.table
    heading, cells = block.header[at], block.cells(at)
    if could_matter(block, at, others) or share(cells, is_unit) == 1:
        return True
    if WINDOW[0] in table.names and share(cells, DATE.match) > 0.5 and len(set(cells)) > 1:
        return True  # a plan's routes are those of one day
    for column in table.columns:
        resembles = spellings(table).likeness(heading, column.name) >= 10 and column.kind in ("number", "choice")
        meant = spellings(table).meaning(heading)
        if resembles and (
            len(set(cells)) == 1
            or (meant and meant.rank < GUESS)
            or any(fits(column, [cell], {}) or not cell.isalpha() for cell in cells[:20])
        ):
            return True
        absent = column.name not in part.columns and not is_label_heading(heading) and not part.joined
        needed = column.required and (column.kind == "number" or column.refers) and not counts_rows(block, at)
        if (
            absent
            and (needed or column.choices)
            and fits(column, cells, others)
            and not (column.choices and share(cells, is_amount))
        ):
            return True
    return False


def _column_choices(part: Part, at: int, ids: Ids, offered: set[str]) -> Iterator[Choice]:
    """What an unread column could be, the likeliest first. Those in `offered` are another column's likeliest."""
    block, table, key = part.block, part.table, part.key(at)
    heading, cells = block.header[at], block.cells(at)

    def merit(column: Column) -> float:
        likeness = spellings(table).likeness(heading, column.name)
        if column.name in part.columns or column.name in offered:
            return likeness / 100 - 1
        today = 11 * (column.name == "existing" and spellings(table).likeness(heading, "status") >= 10)
        needed = column.required and column.name != "id" and not part.joined
        return likeness + today + (needed or bool(column.refers)) / 2

    placed = part.columns.keys() >= {"lat", "lon"} or part.columns.keys() >= {"x", "y"}
    fitting = [item for item in table.columns if item.kind != "text" and fits(item, cells, ids)]
    fitting = [
        item
        for item in fitting
        if merit(item) > (-0.95 if item.name in part.columns else 0 if placed and item in PLACE else -2)
    ]
    options = [(0.05, Choice("Leave it out", {key: IGNORE}))]
    for column in fitting:
        rival = {part.key(part.columns[column.name]): IGNORE} if column.name in part.columns else {}
        instead = f", in place of '{block.heading(part.columns[column.name])}'" if rival else ""
        label = described(column) + instead
        options.append((merit(column), Choice(label, {key: column.name, **rival})))
    if set(WINDOW) <= set(table.names) and share(cells, split_range) >= 0.5:
        options.append((0.0, Choice("The times between which service starts", {key: RANGE})))
    return (choice for _, choice in sorted(options, key=lambda option: -option[0]))

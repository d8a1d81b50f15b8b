"""Say how each block and column is read. Of the rest, leave out the labels and ask about all else."""

from collections.abc import Iterator, Sequence

from workbench.core.distances import GLOBE, PLANE
from workbench.core.errors import Choice, listed
from workbench.core.tables import PLACE, WINDOW, Column
from workbench.reading.answers import IGNORE, REST, Dialogue, described, leave_out, question, ranked
from workbench.reading.meanings import vocabulary as known
from workbench.reading.meanings.blocks import Block, among, share
from workbench.reading.meanings.columns import RANGE, Ids, Part, fits
from workbench.reading.meanings.pairs import Matrix, stated_figure
from workbench.reading.meanings.tables import Matching
from workbench.reading.meanings.words import GUESS, SURE, is_label_heading, mentions, says, spellings, words
from workbench.reading.numerals import is_amount, is_date, is_figure, split_range
from workbench.reading.units import is_unit, stated

MOST_QUESTIONS = 30  # about one block's columns


def settle(matching: Matching) -> None:
    """Say what was read, and ask about what was not."""
    dialogue = matching.dialogue
    dialogue.notes += matching.notes
    for block in matching.refused:
        dialogue.refuse(block.name, matching.answered[block].name, matching.tables)
    for block in dict.fromkeys(part.block for part in matching.parts):
        parts = [part for part in matching.parts if part.block is block]
        names = [part.table.name for part in parts]
        dialogue.read[block.name] = "shipments" if "shipments" in names else "+".join(names)
        dialogue.notes += block.sheet.notes
        if block.sheet.hidden:
            dialogue.note(f"The sheet '{block.sheet.name}' is hidden, but it is read.")
        if block.rank(names[0]) != 0 or len(names) > 1:
            how = "more columns of the table" if parts[0].joined else "the table"
            dialogue.note(f"'{block.name}' is read as {how} {' and '.join(names)}.")
        if not isinstance(parts[0], Matrix):
            _settle_columns(parts, matching.ids, dialogue)
    for block in matching.free:
        if dialogue.ignores_rest or not _is_data(matching, block):
            dialogue.note(f"'{block.name}' is no table of the model, and is not used.")
        else:
            problem = f"It is no table of {matching.model.id}, or repeats one, and it could change the answer."
            choices = ranked(_table_choices(matching, block))
            dialogue.report(question(problem, block.name, None, choices, cells=block.header.values()))


def _is_data(matching: Matching, block: Block) -> bool:
    """Whether an unread block is more than remarks: it has figures, places or ids, or speaks of thousands."""
    cells = (cell for at in block.leading(5) for cell in block.cells(at)[:20])
    if any(stated(text).scale > 1 for text in (block.title, *block.header.values(), *cells)):
        return True
    if any(says(name, known.REMARK_WORDS) for name in block.names):
        return False
    if len(block.body) and block.headed(matching.places[-1]).keys() & {"lat", "x", "town"}:
        return True
    has_figures = any(map(is_figure, block.header.values()))
    return has_figures or any(_could_matter(block, at, matching.ids) for at in block.leading(50))


def _could_matter(block: Block, at: int, ids: Ids) -> bool:
    """Whether a column could change the answer: amounts, times, yes or no, a rule, or these tables' ids."""
    heading, cells = block.header[at], block.cells(at)
    if not cells or heading.startswith("_"):
        return False
    worded = not all(map(is_amount, cells))  # numbers may match ids by chance
    if any(among(cells, own) > 0.5 and (worded or mentions(heading, table)) for table, own in ids.items()):
        return True
    if block.holds_amounts(at) or share(cells, lambda cell: cell.lower() in known.FLAGS) > 0.5:
        return True
    if len(set(cells)) >= 10 or is_label_heading(heading) or says(heading, known.REMARK_WORDS):
        return False
    return any(says(text, known.RULE_WORDS) for text in (heading, *(cell for cell in cells if len(words(cell)) < 3)))


def _table_choices(matching: Matching, block: Block) -> Iterator[tuple[float, Choice]]:
    """The tables that an unread block could be, each with its merit."""
    yield 1.5, leave_out(block.name)
    for place, part in enumerate(matching.pair_fits(block)):
        likely = stated_figure(part) is None and not matching.of(part.table.name)
        label = f"{part.table.name} ({part.table.columns[2].help.rstrip('.')})"
        yield 9 * likely - place / 10, Choice(label, {block.name: part.table.name})
    for table in (table for table in matching.model.tables if table not in matching.lanes):
        columns, use = block.headed(table), {block.name: table.name}
        lacking = table.required and not matching.of(table.name) and not matching.of(table.unless)
        if not (lacking or columns.keys() - {"id", "name"} or (columns and table in matching.places)):
            continue
        if matching.of(table.name):
            yield 0, Choice(f"More rows of {described(table)}", use)
        else:
            yield 3 * lacking + len(columns) / (1 if table in matching.places else 3), Choice(described(table), use)
    yield -1, Choice("More settings", {block.name: "settings"})


def _settle_columns(parts: Sequence[Part], ids: Ids, dialogue: Dialogue) -> None:
    """Say how the columns of one block are read, leave out its labels, and ask about the rest."""
    block, main = parts[0].block, next((part for part in parts if part.table.name == "shipments"), parts[0])
    used = set(block.beyond).union(*(part.used for part in parts))
    for part in parts:
        _note_meanings(part, dialogue)
    for at, answer in main.answers.items():
        if at not in used and dialogue.answer(block.key(at)):
            dialogue.refuse(block.key(at), answer.name, [name for name in main.table.names if name not in main.columns])
            used.add(at)
    unread = [at for at, heading in block.header.items() if at not in used and heading[:1] != "_" and block.cells(at)]
    others = {name: own for name, own in ids.items() if all(name != part.table.name for part in parts)}
    asked = [] if dialogue.ignores_rest else [at for at in unread if not _is_label(main, at, others)]
    if left := [block.heading(at) for at in unread if at not in asked]:
        these = "these columns are" if len(left) > 1 else "this column is"
        dialogue.note(f"{block.name}: {these} not used: {listed(left)}.")
    if len(asked) > MOST_QUESTIONS:
        problem = f"{len(asked):,} of its columns are not understood: {listed([block.heading(at) for at in asked])}."
        dialogue.report(question(problem, block.name, None, [Choice("Leave out all that is unread", {REST: IGNORE})]))
        return
    offered: set[str] = set()
    for at in asked:
        choices = ranked(_column_choices(main, at, ids, offered))
        offered.add(choices[0].use[block.key(at)])
        problem = "It is not clear what this column means, and it could change the answer."
        dialogue.report(question(problem, block.name, block.heading(at), choices, cells=block.cells(at)))


def _note_meanings(part: Part, dialogue: Dialogue) -> None:
    block, table = part.block, part.table
    for name, at in part.columns.items():
        dialogue.read[block.key(at)] = RANGE if part.holds_ranges(at) else name
        meant = spellings(table).meaning(block.header[at])
        if not meant or meant.column != name or meant.rank >= (2 if table.column(name).unit else GUESS):
            dialogue.note(f"{table.name}: '{block.heading(at)}' is read as {name}.")
    for at in sorted(part.spare):
        dialogue.note(f"{table.name}: '{block.heading(at)}' is not used, as nothing pairs with its measure.")


def _is_label(part: Part, at: int, others: Ids) -> bool:
    """Whether an unread column can be left out unasked."""
    cells = part.block.cells(at)
    if _could_matter(part.block, at, others) or share(cells, is_unit) == 1:
        return False
    if WINDOW[0] in part.table.names and share(cells, is_date) > 0.5 and len(set(cells)) > 1:
        return False  # a plan's routes are those of one day
    return not any(_resembles(part, at, item) or _could_fill(part, at, item, others) for item in part.table.columns)


def _resembles(part: Part, at: int, column: Column) -> bool:
    """Whether the heading is like that of a number or a choice, and the cells are more than free text."""
    heading, cells, spelt = part.block.header[at], part.block.cells(at), spellings(part.table)
    if column.kind not in ("number", "choice") or spelt.likeness(heading, column.name) < SURE:
        return False
    meant = spelt.meaning(heading)
    if len(set(cells)) == 1 or (meant and meant.rank < GUESS):
        return True
    return any(fits(column, [cell], {}) or not cell.isalpha() for cell in cells[:20])


def _could_fill(part: Part, at: int, column: Column, others: Ids) -> bool:
    """Whether the cells would do for an absent column that is needed, or that has choices."""
    block, cells = part.block, part.block.cells(at)
    if column.name in part.columns or part.joined or is_label_heading(block.header[at]):
        return False
    if column.choices:
        return fits(column, cells, others) and not share(cells, is_amount)
    needed = column.required and (column.kind == "number" or bool(column.refers))
    return needed and not block.counts_rows(at) and fits(column, cells, others)


def _column_choices(part: Part, at: int, ids: Ids, offered: set[str]) -> Iterator[tuple[float, Choice]]:
    """What an unread column could be, each with its merit. Those in `offered` are another column's likeliest."""
    block, table, key = part.block, part.table, part.block.key(at)
    heading, cells = block.header[at], block.cells(at)
    placed = any(part.columns.keys() >= set(axes) for axes in (GLOBE, PLANE))
    yield 0.05, leave_out(key)
    for column in (column for column in table.columns if column.kind != "text" and fits(column, cells, ids)):
        likeness = spellings(table).likeness(heading, column.name)
        if column.name in part.columns or column.name in offered:
            merit = likeness / 100 - 1
        else:
            is_today = column.name == "existing" and spellings(table).likeness(heading, "status") >= SURE
            needed = column.required and column.name != "id" and not part.joined
            merit = likeness + (SURE + 1) * is_today + (needed or bool(column.refers)) / 2
        if column.name in part.columns:
            rival = part.columns[column.name]
            label = f"{described(column)}, in place of '{block.heading(rival)}'"
            if likeness >= SURE:
                yield merit, Choice(label, {key: column.name, block.key(rival): IGNORE})
        elif merit > 0 or not (placed and column in PLACE):
            yield merit, Choice(described(column), {key: column.name})
    if set(WINDOW) <= set(table.names) and share(cells, split_range) >= 0.5:
        yield 0, Choice("The times between which service starts", {key: RANGE})

"""One improvisation or one generation as an HTML table, a gene to a cell. `assets/learn.css` colours it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from itertools import groupby

import numpy as np

from workbench.algorithms.genetic import Birth, Generation
from workbench.algorithms.hs import CHANCE, ORIGINS, Improvisation
from workbench.core.arrays import Floats
from workbench.plots.learn.replay import Moment, Replay
from workbench.plots.style import label

Cell = tuple[str, str]  # its classes and its tooltip
STYLES = ("memory", "pitch", "chance")  # of ORIGINS
REPAIRED = {"repaired": "Then repaired"}


def step_table(replay: Replay, moment: Moment) -> str:
    if isinstance(moment.step, Improvisation):
        key = {**dict(zip(STYLES, map(label, ORIGINS), strict=True)), **REPAIRED}
        return _table(replay, _improvisation(replay, moment, moment.step), key)
    key = {"first": "First parent", "second cut": "Second parent, from the cut", "chance": "Mutation", **REPAIRED}
    return _table(replay, _generation(replay, moment.step), key)


def _improvisation(replay: Replay, moment: Moment, step: Improvisation) -> Iterator[str]:
    """The memory as it was before the step, with the cells that were recalled, and below it the new harmony."""
    memory, scores = moment.memory.copy(), moment.scores.copy()
    memory[step.worst_row], scores[step.worst_row] = step.worst, step.worst_score
    origins = list(zip(step.origins.tolist(), step.sources.tolist(), strict=True))
    for row, (vector, score) in enumerate(zip(memory, scores, strict=True)):
        cells = [(f"{STYLES[origin]} source", "Recalled") if source == row else ("", "") for origin, source in origins]
        fate = "best" if row == scores.argmin() else ""
        if row == step.worst_row:
            fate = "replaced" if step.accepted else "worst"
        yield _row(replay, f"Harmony {row + 1}", vector, cells, score, fate)
    cells = []
    for gene, (origin, source) in enumerate(origins):
        tip = f"{label(ORIGINS[origin])}: {_gene(replay, gene, step.played[gene])}"
        if origin != CHANCE:
            tip += f", from {_gene(replay, gene, memory[source, gene])} in harmony {source + 1}"
        cells.append(_repaired((STYLES[origin], tip), step.played[gene] != step.harmony[gene]))
    yield _row(replay, "New harmony", step.harmony, cells, step.score, "kept" if step.accepted else "dropped", "new")


def _generation(replay: Replay, step: Generation) -> Iterator[str]:
    size = len(step.parents)
    fates = ["survives" if row in step.survivors else "dies" for row in range(size + len(step.births))]
    for row, (vector, score) in enumerate(zip(step.parents, step.parent_scores, strict=True)):
        yield _row(replay, f"Parent {row + 1}", vector, [("", "")] * len(vector), score, fates[row])
    for row, birth in enumerate(step.births, size):
        name = f"{'Child' if len(birth.parents) == 2 else 'Mutant'} of {' × '.join(str(p + 1) for p in birth.parents)}"
        cells = list(_inheritance(replay, step, birth))
        yield _row(replay, name, birth.vector, cells, birth.score, fates[row], "new" * (row == size))


def _inheritance(replay: Replay, step: Generation, birth: Birth) -> Iterator[Cell]:
    crossed = len(birth.parents) == 2
    for gene, inherited in enumerate(birth.inherited):
        if not crossed and not inherited:
            yield "chance", f"Mutated from {_gene(replay, gene, step.parents[birth.parents[0], gene])}"
            continue
        if gene in birth.redrawn or birth.blended:
            yield ("chance", "Mutated after the crossover") if gene in birth.redrawn else ("blend", "Near both parents")
            continue
        parent = birth.parents[0 if inherited else 1]
        cut = crossed and gene > 0 and inherited != birth.inherited[gene - 1]
        style = ("first" if inherited else "second") + " cut" * bool(cut) if crossed else ""
        yield _repaired((style, f"From parent {parent + 1}"), birth.vector[gene] != step.parents[parent, gene])


def _repaired(cell: Cell, changed: bool) -> Cell:
    return (f"{cell[0]} repaired", f"{cell[1]}; then repaired") if changed else cell


def _row(
    replay: Replay, name: str, vector: Floats, cells: Sequence[Cell], score: float, fate: str, style: str = ""
) -> str:
    genes = "".join(
        f'<td class="{classes}" title="{tip}">{_gene(replay, gene, value)}</td>'
        for gene, (value, (classes, tip)) in enumerate(zip(vector, cells, strict=True))
    )
    outcome = f'<td class="worth">{replay.objective_text(score)}</td><td class="fate">{label(fate)}</td>'
    return f'<tr class="{fate} {style}"><th>{name}</th>{outcome}{genes}</tr>'


def _gene(replay: Replay, gene: int, value: float) -> str:
    """A gene that chooses a site shows the site's id, as the map does."""
    genes = replay.genes
    if genes.tables and genes.tables[gene]:
        return escape(replay.ids[genes.tables[gene]][int(value - genes.lower[gene])])
    return f"{value:,.0f}" if genes.integer[gene] or np.abs(value) >= 100 else f"{value:.2f}"


def _table(replay: Replay, rows: Iterable[str], key: Mapping[str, str]) -> str:
    """Names such as `open D1` and `open D2` share a heading."""
    names = [name.rpartition(" ") if " " in name else (name, "", "") for name in replay.genes.names]
    groups = "".join(
        f'<th class="group" colspan="{len(list(members))}">{escape(label(kind))}</th>'
        for kind, members in groupby(names, lambda name: name[0])
    )
    owners = "".join(f"<th>{escape(name[2])}</th>" for name in names)
    objective = f'<th class="worth" rowspan="2">{replay.case.spec.objective}</th>'
    head = f'<tr><th rowspan="2"></th>{objective}<th rowspan="2"></th>{groups}</tr><tr>{owners}</tr>'
    legend = "".join(f'<span class="{style}">{words}</span>' for style, words in key.items())
    table = f"<table><thead>{head}</thead><tbody>{''.join(rows)}</tbody></table>"
    return f'<div class="genes"><div class="scroll">{table}</div><div class="key">{legend}</div></div>'

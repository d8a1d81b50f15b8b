"""The user's answers to the reader's questions, and what the reader has to say in return."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from workbench.core.errors import Choice, Finding, InputError, suggest
from workbench.core.tables import Column, Table

IGNORE = "ignore"
REST = "*"  # stands for all that is still unread
GIVEN = "given."  # before a table or a column that the shipments or tariffs give too
TOWN = "town."  # before a town's name


class Answer(NamedTuple):
    """The right side of a `use`. In `demand (t/year)`, the name is demand and the rest is its unit."""

    name: str
    unit: str


class Dialogue:
    """One reading of a case: the answers that it was given, and the questions, mistakes and notes that it finds."""

    def __init__(self, use: Mapping[str, str], notes: Iterable[str]) -> None:
        self.use, self.notes = use, list(notes)
        self.ignores_rest = use.get(REST, "").strip().lower() == IGNORE
        self.findings: list[Finding] = []
        self.read: dict[str, str] = {}  # what each sheet and column was read as, in the words of `use`
        self._given = {_key(name): name for name in use}
        self._offered: set[str] = set()  # the keys that could have had an answer

    def answer(self, *names: str) -> Answer | None:
        """The answer that was given under the first of these names that has one."""
        self._offered.update(map(_key, names))
        for name in names:
            if (given := self._given.get(_key(name))) is not None:
                meant, unit = re.split(r"\s*[(\[]|$", self.use[given].strip(), maxsplit=1)
                return Answer("_".join(meant.lower().split()), unit.rstrip(")] "))
        return None

    def ignores(self, name: str) -> bool:
        answer = self.answer(name)
        return answer is not None and answer.name == IGNORE

    def note(self, text: str) -> None:
        self.notes.append(text)

    def report(self, *findings: Finding) -> None:
        self.findings += findings

    def refuse(self, name: str, value: str, allowed: Iterable[str]) -> None:
        """Report an answer that means nothing here."""
        remedy = suggest(value, [*allowed, IGNORE])
        self.report(Finding(f"'{name}' cannot be read as this.", remedy, "use", value=value))

    def report_unheard(self) -> None:
        """An answer that fits nothing is misspelt. One that ignores something absent does no harm."""
        for key, name in self._given.items():
            if key in self._offered or name.startswith((TOWN, GIVEN)) or (name == REST and self.ignores_rest):
                continue
            if self.use[name].strip().lower() == IGNORE:
                self.note(f"There is no '{name}' to ignore.")
            else:
                nearest = suggest(name, sorted(self._offered))
                remedy = nearest or "Write a sheet's name, or that, a full stop and a heading."
                self.report(Finding("No sheet or heading has this name.", remedy, "use", value=name))


def question(
    problem: str,
    table: str,
    column: str | None,
    choices: Iterable[Choice],
    *,
    row: int | None = None,
    value: str | None = None,
    cells: Iterable[str] = (),
) -> Finding:
    """A question about a table, a column or a cell. It shows the first few of `cells` that differ."""
    samples = tuple(cell[:30] for cell in dict.fromkeys(cells) if cell)[:3]
    return Finding(problem, "", table, row, column, value, "question", tuple(choices), samples)


def ranked(merits: Iterable[tuple[float, Choice]]) -> list[Choice]:
    """The choices, with those of the highest merit first."""
    return [choice for _, choice in sorted(merits, key=lambda pair: -pair[0])]


def leave_out(name: str) -> Choice:
    return Choice("Leave it out", {name: IGNORE})


def described(item: Column | Table) -> str:
    """The label of a choice: a name, and the first sentence of its help."""
    return f"{item.name} ({item.help.split('. ')[0].rstrip('.')})"


def checked_use(use: object) -> dict[str, str]:
    use = {} if use is None else use
    if not isinstance(use, Mapping) or not all(isinstance(text, str) for pair in use.items() for text in pair):
        raise InputError(f"use takes a dict of texts, such as {{'Sites.Rent': 'fixed_cost'}}, not {use!r}.")
    return dict(use)


def answers_csv(use: Mapping[str, str], settings: Mapping[str, object]) -> bytes:
    """The file use.csv, which gives these answers and settings when it lies with the case."""
    text = io.StringIO()
    given = [(f"settings.{name}", value) for name, value in settings.items() if value is not None]
    rows = [(f"'{name}" if re.match("[=+@-]", name) else name, value) for name, value in [*use.items(), *given]]
    csv.writer(text).writerows([("name", "value"), *rows])
    return text.getvalue().encode("utf-8-sig")


def _key(name: str) -> str:
    return " ".join(name.casefold().split())

"""The user's answers to the reader's questions, and what the reader has to say in return."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from workbench.core.errors import Choice, Finding, InputError, suggest
from workbench.core.tables import Column, Table

IGNORE = "ignore"
GIVEN = "given."  # before a table or a column that the shipments or tariffs give too
REST = "*"  # stands for all that is still unread


class Answer(NamedTuple):
    """The right side of a `use`. In `demand (t/year)`, the name is demand and the rest is its unit."""

    name: str
    unit: str


@dataclass
class Dialogue:
    """One reading of a case: the answers that it was given, and the questions, mistakes and notes that it finds."""

    use: dict[str, str]
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    read: dict[str, str] = field(default_factory=dict)  # what each sheet and column was read as, in the words of `use`
    _given: dict[str, str] = field(default_factory=dict)  # the names in `use`, by their key
    _offered: dict[str, str] = field(default_factory=dict)  # the names that could have had an answer

    def __post_init__(self) -> None:
        self._given = {_key(name): name for name in self.use}

    def answer(self, *names: str) -> Answer | None:
        """The answer that was given under the first of these names that has one."""
        self._offered |= {_key(name): name for name in names}
        for name in names:
            if (given := self._given.get(_key(name))) is not None:
                meant, unit = re.split(r"\s*[(\[]|$", self.use[given].strip(), maxsplit=1)
                return Answer("_".join(meant.lower().split()), unit.rstrip(")] "))
        return None

    @property
    def ignores_rest(self) -> bool:
        return self.use.get(REST, "").strip().lower() == IGNORE

    def ask(
        self, problem: str, table: str | None, column: str | None, choices: Iterable[Choice], cells: Iterable[str] = ()
    ) -> None:
        samples = tuple(cell[:30] for cell in dict.fromkeys(cells))[:3]
        self.findings.append(
            Finding(problem, "", table, None, column, kind="question", choices=tuple(choices), samples=samples)
        )

    def refuse(self, name: str, value: str, allowed: Iterable[str]) -> None:
        """Report an answer that means nothing here."""
        remedy = suggest(value, [*allowed, IGNORE])
        self.findings.append(Finding(f"'{name}' cannot be read as this.", remedy, "use", None, None, value))

    def report_unheard(self) -> None:
        """An answer that fits nothing is misspelt. One that ignores something absent does no harm."""
        for key, name in self._given.items():
            if key in self._offered or name.startswith(("town.", GIVEN)) or (name == REST and self.ignores_rest):
                continue
            if self.use[name].strip().lower() == IGNORE:
                self.notes.append(f"There is no '{name}' to ignore.")
            else:
                remedy = suggest(name, self._offered) or "Write a sheet's name, or that, a full stop and a heading."
                self.findings.append(Finding("No sheet or heading has this name.", remedy, "use", None, None, name))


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

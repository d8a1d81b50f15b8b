"""The errors of bad input and of a run. Each says what is wrong, and what to do about it."""

import shlex
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Literal


class WorkbenchError(Exception):
    """Base of every error that the workbench raises on purpose.

    >>> try:
    ...     wb.load("no-such-case")
    ... except wb.WorkbenchError as error:
    ...     message = str(error)
    """


class InputError(WorkbenchError, ValueError):
    """A case, parameter, setting or option is wrong. The message names it, and says what is allowed.

    >>> wb.solve(wb.load("classroom-routes"), "hs", hmcr=2)
    Traceback (most recent call last):
    InputError: hmcr must be a number from 0 to 1, not '2'.
    """


@dataclass(frozen=True)
class Choice:
    """One answer to a question, with the `use` and the settings that give it.

    A setting whose value is empty is one that the user must supply. A choice with neither needs a change to the file.
    """

    label: str
    use: Mapping[str, str] = field(default_factory=dict, hash=False)
    settings: Mapping[str, str] = field(default_factory=dict, hash=False)

    @property
    def options(self) -> list[str]:
        """The words that give it on a command line."""
        given = [("--use", f"{name}={value}") for name, value in self.use.items()]
        given += [("--set", f"{name}={value or 'VALUE'}") for name, value in self.settings.items()]
        return [word for pair in given for word in pair]

    def __str__(self) -> str:
        return f"{self.label}: {shlex.join(self.options)}" if self.options else self.label


@dataclass(frozen=True)
class Finding:
    """A mistake in a case or a question about it, and where it is. `row` counts as the user's file does.

    A mistake is a wrong value whose meaning is known. A question is about something that has no one meaning, or that
    is needed and missing.
    """

    problem: str
    remedy: str = ""
    table: str | None = None
    row: int | None = None
    column: str | None = None
    value: str | None = None
    kind: Literal["mistake", "question"] = "mistake"
    choices: tuple[Choice, ...] = ()  # the likeliest first
    samples: tuple[str, ...] = ()  # a few of the cells that a question is about

    def __str__(self) -> str:
        place = [
            self.table,
            None if self.row is None else f"row {self.row}",
            None if self.column is None else f"column {self.column}",
            None if self.value is None else f"value '{self.value}'",
        ]
        where = ", ".join(filter(None, place))
        cells = f" It holds {', '.join(self.samples)}." if self.samples else ""
        text = f"{where}{': ' if where else ''}{self.problem}{cells} {self.remedy}".strip()
        more = [f"and {len(self.choices) - 6} more, which check --json lists"] if len(self.choices) > 6 else []
        return "\n    ".join([text, *map(str, self.choices[:6]), *more])


def missing_setting(name: str, reason: str) -> Finding:
    """The question for a setting that the case needs, and that nobody gave."""
    choice = Choice("Give it", settings={name: ""})
    return Finding("The setting is missing.", reason, "settings", None, name, kind="question", choices=(choice,))


class CaseError(InputError):
    """A case has mistakes, or cannot be read until some questions are answered.

    Attributes:
        findings: The questions and then the mistakes, each with its `kind`, `problem`, `remedy`, `table`, `row`,
            `column` and `value`. A question has `choices`, the likeliest first, each with a `label` and the `use`
            and `settings` to give to `wb.load`.

    >>> try:
    ...     wb.load("classroom-routes", vehicle_capacity=-1)
    ... except wb.CaseError as error:
    ...     print(error.findings[0].column)
    vehicle_capacity
    """

    def __init__(self, findings: Sequence[Finding]) -> None:
        super().__init__(tuple(findings))
        self.findings = tuple(findings)

    def __str__(self) -> str:
        if len(self.findings) == 1:
            return str(self.findings[0])
        counts = Counter(item.kind for item in self.findings)
        kinds = " and ".join(f"{count} {kind}{'s' * (count > 1)}" for kind, count in counts.items())
        return "\n".join([f"The case has {kinds}:", *(f"- {item}" for item in self.findings)])


def suggest(name: str, names: Iterable[str]) -> str:
    """A remedy for a name that is not among `names`: the nearest one, and the list if it is short."""
    known = list(names)
    nearest = get_close_matches(str(name).lower(), known, n=1, cutoff=0.5)
    hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
    if len(known) > 20:
        return hint.strip()
    return f"{hint}Choose from: {', '.join(known)}." if known else "There are none to choose from."


def amount(value: float | str) -> str:
    """A quantity as a message shows it: grouped in thousands, with no needless zeros. A name stays as it is."""
    return value if isinstance(value, str) else f"{value:,.10g}"


def listed(names: Sequence[object], most: int = 10) -> str:
    """Some names in quotation marks, and a count of the rest."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(f"'{name}'" for name in names[:most]) + more


class NoPlanError(WorkbenchError):
    """A run has no feasible plan to give.

    Attributes:
        reason: What stands in the way.
        proved: True if the case is impossible; False if the search merely found no plan.

    >>> try:
    ...     wb.solve(wb.load("classroom-routes", vehicle_capacity=0.1))
    ... except wb.NoPlanError as error:
    ...     print(error.proved)
    True
    """

    def __init__(self, reason: str, proved: bool) -> None:
        super().__init__(reason, proved)
        self.reason = reason
        self.proved = proved

    def __str__(self) -> str:
        if self.proved:
            return f"The case is impossible (proved): {self.reason}"
        return f"No feasible plan was found, though it is not proved that none exists: {self.reason}"


class PlanError(WorkbenchError):
    """A plan breaks a rule of its model."""


class FunctionError(WorkbenchError):
    """A user's function raised an exception, or gave no number, at `vector`."""

    def __init__(self, message: str, vector: list[float]) -> None:
        super().__init__(message, vector)
        self.vector = vector

    def __str__(self) -> str:
        return self.args[0]


def require(holds: object, broken: str) -> None:
    """State one rule of a model in its re-check."""
    if not holds:
        raise PlanError(f"The plan is infeasible: {broken}.")

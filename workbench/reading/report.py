"""What reading has to tell the user."""

from dataclasses import dataclass, field

from workbench.core.errors import Finding


@dataclass
class Report:
    """Findings are mistakes, and refuse the case. Warnings could change the answer. Notes are harmless."""

    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    headings: dict[tuple[str, str], str] = field(default_factory=dict)  # as written, by table and column
    currencies: dict[str, str] = field(default_factory=dict)  # those in cells, each with where it was seen
    guessing: bool = True  # whether tables and columns may be recognised by planners' words and by their cells
    guessed: bool = False

    def guess(self, text: str, doubtful: bool = False) -> None:
        self.guessed = True
        (self.warnings if doubtful else self.notes).append(text)

    def fork(self, guessing: bool) -> "Report":
        """A copy, for one way of reading the files."""
        return Report(list(self.findings), list(self.notes), list(self.warnings), guessing=guessing)

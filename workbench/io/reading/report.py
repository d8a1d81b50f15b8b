"""What reading has to tell the user."""

from dataclasses import dataclass, field

from workbench.schema.findings import Finding


@dataclass
class Report:
    """Findings are mistakes, and refuse the case. Warnings could change the answer. Notes are harmless."""

    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

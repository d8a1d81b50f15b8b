"""What a message states, apart from its wording."""

import re


def states(message, facts):
    """Whether the message has each of these ids, names and numbers, which are given with spaces between."""
    return set(facts.split()) <= set(re.findall(r"\w+(?:[.,]\d+)*", str(message)))


def places(error):
    """Where a `CaseError` has its findings."""
    return {(finding.table, finding.row, finding.column) for finding in error.findings}

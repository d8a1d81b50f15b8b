"""Reopen what the store holds."""

from workbench.core.errors import InputError
from workbench.core.result import Result
from workbench.studies.compare import Comparison
from workbench.studies.scenarios.what_if import WhatIf
from workbench.studies.store import entries as store
from workbench.studies.study import Study, compact
from workbench.studies.tuning.race import Race
from workbench.studies.tuning.rsm import ResponseSurface
from workbench.studies.tuning.sweep import Sweep
from workbench.studies.tuning.taguchi import Taguchi

KINDS: dict[str, type[Study]] = {
    kind.kind: kind for kind in (Comparison, Taguchi, ResponseSurface, Sweep, Race, WhatIf)
}


def reopen(id: int) -> Result | Study:
    """A stored run or study, finished or not, with its cases as they then were."""
    with store.undamaged(id):
        item = _reopened(id)
        repr(item)  # this works out a study's conclusion, so that damage to its design or records shows here
        return item


def _reopened(id: int) -> Result | Study:
    entry = store.load_entry(id)
    if entry.kind == store.SINGLE_RUN:
        return store.load_result(id, case=entry.cases[0])
    if entry.kind not in KINDS:
        raise InputError(f"Entry {id} is a '{entry.kind}' study, which this version cannot read. Upgrade it.")
    records = [compact(record) for record in store.load_records(id)]
    return KINDS[entry.kind](tuple(entry.cases), entry.design, records=records, id=int(id))

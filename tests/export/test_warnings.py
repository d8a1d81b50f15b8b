"""Warnings stay with a case through edits, and stand beside its result wherever that goes."""

import io
import zipfile
from dataclasses import replace

import pytest

import workbench as wb
from workbench.export.saving import writers
from workbench.studies.store import entries

WARNING = "The column Pallets is not used"


@pytest.fixture(scope="module")
def case():
    return replace(wb.load("malaysia-routes"), warnings=(WARNING,))


def text_of(data):
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        data = b"".join(map(archive.read, archive.namelist()))
    return data.decode(errors="replace")


def test_an_edited_case_keeps_its_warnings(case):
    assert case.edit(vehicle_cost=1).warnings == (WARNING,)


def test_a_run_adds_its_own_warnings_and_the_store_keeps_them(case, here):
    @wb.algorithm()
    def doubtful(search):
        search.warn("A doubt")
        while True:
            search.genes.evaluate(search.genes.random())
            yield search.progress()

    result = wb.solve(case, doubtful, evaluations=20)
    assert result.warnings == (WARNING, "A doubt")
    assert entries.load_result(entries.save_result(result)).warnings == result.warnings
    assert wb.load_result(wb.save(result, "plan.json")).warnings == result.warnings


def test_every_export_and_display_shows_the_warnings(case, here):
    study = wb.compare(case, ["hs", "ga"], replicates=2, evaluations=20, workers=1)
    for value in (study.result(1), study):
        assert WARNING in value._repr_html_()
        assert [suffix for suffix, write in writers(value).items() if WARNING not in text_of(write(value))] == []

"""One example of each version of the saved JSON. A new version adds an example, and the old ones stay."""

import json
from pathlib import Path

import pytest

import workbench as wb
from workbench.core import result as results
from workbench.studies import study as studies

FOLDER = Path(__file__).parent


@pytest.mark.parametrize("version", range(1, results.FORMAT + 1))
def test_a_result_of_each_version_reopens(version, here):
    path = FOLDER / f"result-v{version}.json"
    saved, result = json.loads(path.read_text()), wb.load_result(path)
    assert saved["format"] == version
    assert (result.objective, result.plan.records) == (saved["objective"], saved["plan"])
    assert result.case.ids("customers") == saved["case_data"]["tables"]["customers"]["id"]
    assert saved.keys() <= json.loads(wb.save(result, "again.json").read_text()).keys()


def test_a_studys_json_keeps_the_keys_of_its_version(here):
    saved = json.loads((FOLDER / f"study-v{studies.FORMAT}.json").read_text())
    study = wb.compare(wb.load("classroom-routes"), ["hs", "ga"], replicates=2, evaluations=100, workers=1)
    now = json.loads(wb.save(study, "study.json").read_text())
    assert saved.keys() <= now.keys()
    for name in ("summary", "runs"):
        assert saved[name][0].keys() <= now[name][0].keys()

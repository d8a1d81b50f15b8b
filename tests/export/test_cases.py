"""A saved case loads as the same case, and a failed save harms nothing."""

import json
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import workbench as wb
from workbench.export.cases import save_case
from workbench.models import MODELS, get_model
from workbench.reading.stored import case_from_dict, case_to_dict

HOSTILE = [
    "=1+1",
    "'=1+1",
    '="007"',
    "@x",
    "-1",
    "+a",
    "<b>x</b>",
    "<r>x</r>",
    "${1+1}",
    "_x0041_",
    "a\nb",
    "NA",
    "007",
]
TEXT = st.sampled_from(HOSTILE) | st.text(st.characters(categories=("L", "N", "P", "S", "Zs")), max_size=8)


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=2)
@given(seed=st.integers(0, 999), names=st.lists(TEXT, min_size=8, max_size=8), scale=st.floats(1 / 3e9, 1e9))
def test_saving_then_loading_gives_the_same_case(tmp_path_factory, content, model, seed, names, scale):
    sizes = {size.name: 3 for size in get_model(model).sizes if size.name in ("customers", "warehouses", "factories")}
    case = wb.generate(model, seed=seed, **sizes)
    tables = {name: frame for name, frame in case.tables.items() if "id" in frame}
    for frame in tables.values():
        frame["name"] = [names[row % len(names)] for row in range(len(frame))]
        frame[frame.columns.intersection(["demand", "fixed_cost", "order_cost"])] *= scale
    case = case.edit(tables)
    for name in ("case.zip", "case.xlsx"):
        assert content(wb.load(save_case(case, tmp_path_factory.mktemp("saved") / name))) == content(case)
    assert content(case_from_dict(json.loads(json.dumps(case_to_dict(case), allow_nan=False)))) == content(case)


def test_ids_and_names_stay_text(clean, content, tmp_path):
    customers = clean.frames["customers"].iloc[[0] * len(HOSTILE)].assign(id=HOSTILE, name=HOSTILE)
    case = clean.edit({"customers": customers})
    for name in ("folder", "case.xlsx"):
        assert content(wb.load(save_case(case, tmp_path / name))) == content(case)
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "case.xlsx")["customers"]["A"]} == {"s"}
    assert "\n'=1+1,'=1+1," in (tmp_path / "folder" / "customers.csv").read_text(encoding="utf-8")


def test_a_failed_save_leaves_the_old_file(clean, tmp_path, monkeypatch):
    path = save_case(clean, tmp_path / "case.zip")
    before, write = path.read_bytes(), Path.write_bytes

    def half(self, data):
        write(self, data[:10])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises(wb.InputError, match="No space"):
        save_case(clean, path)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == before


def test_a_folder_with_a_stale_table_is_refused(clean, folder):
    with pytest.raises(wb.InputError, match=r"holds outbound\.csv"):
        save_case(clean, folder(outbound="warehouse,customer,unit_cost\nW1,NA,1\n"))


def test_a_case_from_a_later_version_is_refused(clean):
    with pytest.raises(wb.InputError, match="format 99"):
        case_from_dict(case_to_dict(clean) | {"format": 99})


def test_a_locked_file_leaves_the_whole_folder_as_it_was(clean, tmp_path, monkeypatch):
    folder = save_case(clean, tmp_path / "case")
    before, move = {path.name: path.read_bytes() for path in folder.iterdir()}, Path.replace

    def move_unless_locked(source, target):
        if target.name == "customers.csv":
            raise PermissionError(13, "Permission denied", str(source), None, str(target))
        return move(source, target)

    monkeypatch.setattr(Path, "replace", move_unless_locked)
    with pytest.raises(wb.InputError, match=r"customers\.csv"):
        save_case(clean.edit({"warehouses": clean.tables["warehouses"].assign(fixed_cost=1)}), folder)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before

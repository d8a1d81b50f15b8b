"""Places by postcode, from a few made-up rows in GeoNames' format."""

import io
import zipfile

import pandas as pd
import pytest

import workbench as wb
from workbench.reading.places import postcodes

ROWS = [
    ("DE", "01067", 51.0, 13.7),
    ("DE", "01067", 51.1, 13.8),
    ("DE", "10115", 52.53, 13.38),
    ("US", "00501", 40.8, -73.0),
    ("US", "02134", 42.35, -71.13),
    ("GB", "M1", 53.48, -2.24),
    ("GB", "M11", 53.47, -2.18),
    ("GB", "SW1A", 51.5, -0.13),
]
TEXT = "".join(f"{country}\t{code}\tPlace\tRegion\t\t\t\t\t\t{lat}\t{lon}\t4\n" for country, code, lat, lon in ROWS)


@pytest.fixture
def install(tmp_path, cli):
    (file := tmp_path / "codes.txt").write_text(TEXT)
    return lambda country: cli("postcodes", country, "--file", file)


def load(country=None, **columns):
    return wb.load({"customers": pd.DataFrame(columns).assign(demand=1)}, **({"country": country} if country else {}))


def lats(case):
    return case.frames["customers"]["lat"].tolist()


@pytest.mark.parametrize(
    ("country", "heading", "codes", "expected"),
    [
        ("Germany", "PLZ", [1067, 10115], [51.05, 52.53]),
        ("DE", "Postal Code", ["D-01067", "1067"], [51.05, 51.05]),
        ("USA", "ZIP", ["02134-1234", "21341234", "501", "2134"], [42.35, 42.35, 40.8, 42.35]),
        ("UK", "Postcode", ["m1 1ae", "M11AE", "M11", "SW1A 2AA"], [53.48, 53.48, 53.47, 51.5]),
        ("DE", "town", ["10115"], [52.53]),
    ],
)
def test_codes_are_found_as_people_write_them(install, country, heading, codes, expected):
    assert install(country).exit_code == 0
    assert lats(load(country, **{heading: codes})) == expected


def test_coordinates_beat_a_postcode_which_beats_a_town(install):
    columns = {"town": ["Hamburg"] * 3, "zip": [10115, 10115, 99999], "lat": [50, None, None], "lon": [9, None, None]}
    before = load(id=list("abc"), **columns)
    assert lats(before) == pytest.approx([50, 53.55, 53.55], abs=0.01)
    assert postcodes.lacking(before.notes) == ["DE"]
    install("DE")
    assert lats(load(id=list("abc"), **columns)) == pytest.approx([50, 52.53, 53.55], abs=0.01)


def test_a_case_asks_for_the_command_and_then_names_an_unknown_code(install):
    with pytest.raises(wb.CaseError) as refusal:
        load("Germany", postcode=[10115, 99999])
    assert [item.kind for item in refusal.value.findings] == ["question"]
    assert postcodes.lacking(refusal.value.findings) == ["DE"]
    install("DE")
    with pytest.raises(wb.CaseError) as refusal:
        load("Germany", postcode=[10115, 99999])
    assert [(item.kind, item.row, item.value) for item in refusal.value.findings] == [("mistake", 3, "99999")]


@pytest.mark.parametrize("where", [{"town": ["Berlin"] * 2}, {"lat": [52.5] * 2, "lon": [13.4] * 2}])
def test_postcodes_raise_no_question_in_a_case_that_is_placed_without_them(where):
    orders = {"Customer": ["a", "a"], "Order no": [1, 2], "Zip": ["10115", "?"], "Quantity": [2, 3], **where}
    assert wb.load({"customers": orders}).frames["customers"]["demand"].tolist() == [5]


def test_postcodes_may_serve_as_ids():
    assert load(Zip=["10115", "01067"], lat=[52, 51], lon=[13, 13]).ids("customers") == ["10115", "01067"]


def test_a_saved_case_needs_no_postcodes_and_an_edited_code_is_looked_up_again(install, tmp_path, monkeypatch):
    install("DE")
    saved = wb.save(
        load("DE", id=["a", "b"], postcode=["10115"] * 2, lat=[None, 50], lon=[None, 9]), tmp_path / "c.zip"
    )
    case = wb.load(saved)
    assert lats(case.edit({"customers": case.tables["customers"].assign(postcode="01067")})) == [51.05, 50]
    monkeypatch.setenv("WORKBENCH_HOME", str(tmp_path))
    assert lats(wb.load(saved)) == [52.53, 50]


@pytest.mark.parametrize("model", ["location-routing", "network-design", "inventory-location", "cost-time"])
def test_every_model_with_a_map_takes_them(install, model):
    install("DE")
    drawn = wb.generate(model, customers=4)
    tables = {
        name: frame.drop(columns=["x", "y", "lat", "lon"], errors="ignore").assign(postcode="10115")
        for name, frame in drawn.tables.items()
        if "id" in frame
    }
    settings = {name: value for name, value in drawn.settings.items() if value is not None}
    case = wb.load(tables, model=model, country="DE", **settings)
    assert all((frame["lat"] == 52.53).all() for frame in case.frames.values())


def test_a_country_is_fetched_once_and_a_failure_keeps_nothing(mock, monkeypatch, cli, install):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("readme.txt", "About")
        archive.writestr("DE.txt", TEXT)
    monkeypatch.setattr(postcodes, "ADDRESS", mock.address + "/{}.zip")
    mock.replies = [(404, b""), (200, b"<html>"), (200, packed.getvalue()[:99]), None, (200, packed.getvalue())]
    assert [cli("postcodes", "Germany").exit_code for _ in range(6)] == [2, 2, 2, 2, 0, 0]
    assert mock.asked == ["/DE.zip"] * 5
    assert lats(load("DE", zip=[10115])) == [52.53]
    assert install("France").exit_code == install("Atlantis").exit_code == 2

"""Places by name. The first of these tests on a computer builds the gazetteer's index."""

import subprocess
import sys

import pandas as pd
import pytest

import workbench as wb
from workbench.models import MODELS, get_model
from workbench.reading.loading import read_upload
from workbench.reading.outcome import Matches
from workbench.reading.stored import case_from_dict, case_to_dict
from workbench.schema.places import index

MUNICH = [48.137, 11.575]


def towns(*names, settings=None, **columns):
    customers = pd.DataFrame({"id": range(len(names)), "town": names, "demand": 1, **columns})
    return wb.load({"customers": customers}, model="greenfield", **(settings or {}))


def found(case):
    return [str(match.town) for match in case.towns]


def points(case):
    return case.tables["customers"][["lat", "lon"]].round(3).to_numpy().tolist()


def mistakes(*names, **options):
    with pytest.raises(wb.CaseError) as caught:
        towns(*names, **options)
    return caught.value.findings


def test_local_and_english_names_are_found_in_any_case_and_without_accents():
    assert points(towns("München", "Munich", "MUENCHEN", "munchen", "80331 München")) == [MUNICH] * 5
    assert len(set(found(towns("St. Louis", "Saint Louis", "st louis", country="US")))) == 1
    assert len(set(found(towns("Łódź", "LODZ")))) == 1


def test_countries_go_by_name_or_code_and_a_rows_own_wins_over_the_setting():
    countries = ["UK", "gb", "Great Britain", None, "Kanada", "U.S.A."]
    case = towns(*["London"] * 5, "Birmingham", country=countries, settings={"country": "CAN"})
    assert [match.town.country for match in case.towns] == ["GB", "GB", "GB", "CA", "CA", "US"]


def test_a_region_tells_namesakes_apart_and_a_sales_region_is_passed_over():
    names = "Springfield", "Springfield", "Portland, ME", "Neustadt", "Dortmund"
    case = towns(*names, region=["IL", "Oregon", None, "Schleswig-Holstein", "North"])
    regions = ["Illinois", "Oregon", "Maine", "Schleswig-Holstein", "North Rhine-Westphalia"]
    assert [match.town.region for match in case.towns] == regions
    assert "Alaska" in mistakes("Springfield", region="Alaska")[0].problem


def test_the_other_rows_choose_among_namesakes_and_a_warning_says_so():
    american, british = towns("Birmingham", "Atlanta", "Chicago", "Houston"), towns("Birmingham", "Leeds", "Glasgow")
    assert (american.towns[0].town.country, british.towns[0].town.country) == ("US", "GB")
    assert "'Birmingham' is taken as Birmingham, Alabama" in american.warnings[0]
    assert towns("New York", "Chicago", "London", "Paris").towns[3].town.country == "FR"
    kept = (american.edit(new_sites=2), case_from_dict(case_to_dict(american)), wb.solve(american, evaluations=10))
    assert all(item.warnings == american.warnings for item in kept)


def test_a_town_far_from_all_others_is_pointed_out():
    assert "no other row is in that country" in towns("Köln", "Essen", "Bochum", "Dortmund", "Cusco").warnings[-1]


def test_every_town_that_cannot_be_placed_is_one_mistake_with_its_choices():
    ambiguous, misspelt, postcode = mistakes("Springfield", "Chicgo", "60601", "Denver", country="US")
    assert (ambiguous.row, ambiguous.column) == (2, "town")
    assert "Illinois" in ambiguous.remedy and "Missouri" in ambiguous.remedy
    assert "Did you mean 'Chicago" in misspelt.remedy
    assert "postcode" in postcode.problem
    [country] = mistakes("Lyon", "Nice", settings={"country": "Frnace"})
    assert country.table == "settings" and "'France'" in country.remedy


@pytest.mark.parametrize("ids", [{}, {"id": ["A", "B"]}])
def test_a_column_of_postcodes_alone_is_told_what_is_needed(ids):
    with pytest.raises(wb.CaseError, match=r"Postcodes alone.*Add a column town") as caught:
        wb.load({"customers": {**ids, "Postcode": ["10115", "80331"], "demand": [1, 2]}}, model="greenfield")
    assert len(caught.value.findings) == 1


def test_coordinates_win_and_show_the_country_of_the_other_rows():
    case = towns("Munich", "Nowhere", "Perth", lat=[55.9, 57.15, None], lon=[-3.2, -2.1, None])
    assert points(case)[0] == [55.9, -3.2]
    assert found(case) == ["Perth, Scotland, United Kingdom"]


def test_an_edited_town_moves_and_a_saved_case_holds_what_was_found(tmp_path):
    case = towns("Hamburg", "Bremen")
    moved = case.edit({"customers": case.tables["customers"].assign(town=["München", "Bremen"])})
    assert points(moved) == [MUNICH, points(case)[1]]
    again = wb.load(wb.save(moved, tmp_path / "case.zip"))
    assert points(again) == points(moved) and not again.towns


def test_a_case_that_needs_no_coordinates_loads_whatever_its_towns():
    lanes = {"warehouse": ["W"], "customer": ["C"], "unit_cost": [2]}
    tables = {"warehouses": {"id": ["W"], "town": ["Dock 3"]}, "customers": {"id": ["C"], "demand": [4]}}
    assert wb.solve(wb.load({**tables, "outbound": lanes}, model="network-design"), evaluations=50).objective == 8


@pytest.mark.parametrize("model", [name for name in MODELS if "lat" in get_model(name).tables[0].names])
def test_every_model_with_places_takes_towns(model):
    case = wb.generate(model)
    placed = {name: frame for name, frame in case.tables.items() if "id" in frame}
    tables = {
        name: frame.drop(columns=["x", "y"], errors="ignore").assign(town="Munich") for name, frame in placed.items()
    }
    assert points(case.edit(tables))[0] == MUNICH


@pytest.mark.slow
def test_a_case_with_coordinates_never_loads_the_gazetteer_and_its_sites_still_have_names():
    program = """if True:
        import sys, workbench as wb
        case = wb.load({"customers": {"id": ["A"], "city": ["X"], "lat": [45.76], "lon": [4.84], "demand": [1]}})
        print(wb.solve(case, evaluations=9).plan["warehouses"]["name"][0])
        print(wb.solve(wb.load("france-greenfield"), evaluations=500).plan["warehouses"]["name"].tolist())
        assert not [name for name in sys.modules if "geonames" in name or name.endswith("gazetteer")]"""
    assert (
        "'Paris'" in subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    )


def test_a_damaged_index_is_built_again_and_then_kept(tmp_path, monkeypatch):
    builds = []
    monkeypatch.setattr(index, "index_path", lambda: tmp_path / "towns.sqlite")
    monkeypatch.setattr(index, "_build", lambda new: builds.append(new.executescript("CREATE TABLE names (key, town)")))
    index.index_path().write_text("not a database")
    for _ in range(2):
        index.open_index().close()
    assert len(builds) == 1


def test_one_sheet_of_towns_is_a_case_and_the_user_can_settle_a_doubt():
    sheet = {"list.csv": b"City,State,Demand\nPortland,OR,5\nPortland,ME,3\nSpringfield,,2\n"}
    [doubt] = read_upload(sheet, "list", {}, Matches()).findings
    case = read_upload(sheet, "list", {}, Matches(towns={("customers", doubt.row): doubt.towns[2]})).checked()
    assert (case.model, case.ids("customers")) == ("greenfield", ["Portland", "Portland 2", "Springfield"])
    assert [round(lon) for _, lon in points(case)] == [-123, -70, round(doubt.towns[2].lon)]
    assert points(wb.load({"customers": {"Location": ["Munich"], "Demand": [1]}})) == [MUNICH]

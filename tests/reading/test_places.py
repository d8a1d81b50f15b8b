"""Places by name."""

import pandas as pd
import pytest

import workbench as wb
from workbench.models import MODELS, get_model
from workbench.reading.places.locating import locate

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


@pytest.mark.parametrize(
    ("name", "options", "region"),
    [
        ("Newport", {"country": "Wales"}, "Wales"),
        ("Bangor", {"country": "Northern Ireland"}, "Northern Ireland"),
        ("Bangor", {"settings": {"country": "Wales"}}, "Wales"),
        ("Bangor, Wales", {}, "Wales"),
    ],
)
def test_the_nations_of_the_united_kingdom_narrow_the_search(name, options, region):
    assert towns(name, **options).towns[0].town.region == region


def test_a_town_is_never_taken_from_another_nation_than_the_one_given():
    case = towns("Newport", "Southampton", "Bristol", country="England")
    assert points(case)[0] == [50.701, -1.291]
    (question,) = mistakes("Cardiff", country="Scotland")
    assert question.kind == "question" and "Wales" in question.choices[0].label


def test_the_other_rows_choose_among_namesakes_and_a_note_says_so():
    american, british = towns("Birmingham", "Atlanta", "Chicago", "Houston"), towns("Birmingham", "Leeds", "Glasgow")
    assert (american.towns[0].town.country, british.towns[0].town.country) == ("US", "GB")
    assert any("Birmingham, Alabama" in note for note in american.notes) and not american.warnings
    assert towns("New York", "Chicago", "London", "Paris").towns[3].town.country == "FR"


@pytest.mark.parametrize(
    ("names", "meant"),
    [
        (["Springfield", "Denver"], "Illinois"),
        (["Portland", "Boston", "Hartford", "Providence"], "Maine"),
        (["Frankfurt", "Berlin", "Potsdam", "Cottbus"], "Brandenburg"),
        (["Newport, Isle of Wight", "Leeds"], "England"),
        (["Zakopane", "Köln", "Essen", "Bochum", "Dortmund"], "Poland"),
        (["Chicgo", "Denver"], "Chicago"),
    ],
)
def test_a_town_in_doubt_is_a_question_with_the_town_meant_among_its_choices(names, meant):
    (question,) = mistakes(*names)
    assert (question.kind, question.row, question.column) == ("question", 2, "town")
    assert any(meant in choice.label for choice in question.choices)


def test_a_county_that_is_not_known_does_not_leave_the_choice_to_size():
    (question,) = mistakes("Newport", country="UK", region="Shropshire")
    assert question.kind == "question" and any("52.77" in choice.label for choice in question.choices)


def test_an_answer_places_the_rows_that_are_written_so_wherever_they_stand():
    def placed(names, answers):
        frames = {"customers": pd.DataFrame({"id": list("ABC"), "town": names})}
        return locate(get_model("greenfield"), frames, "US", answers)

    (question,) = placed(["Springfield", "Denver", "Springfield"], {}).findings
    for choice in question.choices:
        matches = placed(["Denver", "Springfield", "Chicago"], choice.use).matches
        assert [match.town.name for match in matches][::2] == ["Denver", "Chicago"]
        assert matches[1].town.described == choice.label
    typed = placed(["Springfield"] * 3, {"town.springfield": "Springfield, OR"})
    assert {match.town.region for match in typed.matches} == {"Oregon"}


def test_postcodes_that_are_not_here_and_an_unknown_country_are_refused():
    (postcode,) = mistakes("60601", "Denver", country="US")
    assert (postcode.kind, postcode.value) == ("question", "US")
    (country,) = mistakes("Lyon", "Nice", settings={"country": "Frnace"})
    assert country.table == "settings" and "'France'" in country.remedy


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
    assert points(again.edit({"customers": again.tables["customers"].assign(town="München")})) == [MUNICH] * 2


def test_the_users_own_coordinates_stay_when_a_town_is_edited():
    case = towns("Hambrug", lat=[53.5], lon=[10.1])
    assert points(case.edit({"customers": case.tables["customers"].assign(town="Hamburg")})) == [[53.5, 10.1]]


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


def test_one_sheet_of_towns_is_a_case():
    case = wb.load({"list": {"City": ["Portland", "Portland"], "State": ["OR", "ME"], "Demand": [5, 3]}})
    assert (case.model, case.ids("customers")) == ("greenfield", ["Portland", "Portland 2"])
    assert [round(lon) for _, lon in points(case)] == [-123, -70]
    assert points(wb.load({"customers": {"Location": ["Munich"], "Demand": [1]}})) == [MUNICH]

import workbench as wb
from workbench.models import WITH_FUNCTIONS
from workbench.reading.samples import as_sample, best_known, samples


def test_every_sample_loads_by_name_with_nothing_to_note():
    assert {sample.model for sample in samples()} == set(WITH_FUNCTIONS)
    for sample in samples():
        case = wb.load(sample.name)
        assert case.model == sample.model
        assert all(note.startswith(("shipments:", "tariffs:")) for note in case.notes)  # which say what they give


def test_a_best_known_value_holds_only_for_the_unchanged_sample():
    case = wb.load("classroom-routes")
    dearer = case.edit(vehicle_cost=1234)
    smaller = case.edit({"customers": case.tables["customers"].head(3)})
    assert best_known(case) > 0
    assert best_known(dearer) is best_known(smaller) is as_sample(smaller) is None
    assert as_sample(dearer) == ("classroom-routes", {"vehicle_cost": 1234})

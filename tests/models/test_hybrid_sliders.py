"""A hybrid's sliders do what their names say, to the end of the run."""

import pytest

import workbench as wb


def late_tries(case, **parameters):
    """How often each operator was tried in the second half of a run."""
    run = list(wb.run(case, evaluations=200_000, every=0, **parameters))
    before = next(progress.operators for progress in run if progress.fraction >= 0.5)
    return {name: tries - before.get(name, (0, 0))[0] for name, (tries, _) in run[-1].operators.items()}


@pytest.mark.parametrize(("slider", "operator"), [("hmcr", "district recalled"), ("par", "district with other depots")])
def test_routing_rates_govern_the_second_half_of_a_run(slider, operator):
    case = wb.generate("location-routing", seed=3, customers=40, depots=12, stops=4, capacity_ratio=2.0)
    assert late_tries(case, **{slider: 0}).get(operator, 0) == 0
    assert late_tries(case, **{slider: 1})[operator] > 0


def test_network_bandwidth_acts_through_pitch_adjustments_alone():
    case = wb.generate("network-design", seed=1, customers=30, warehouses=10, plants=4, levels=5)

    def course(par, bandwidth):
        return dict(wb.solve(case, evaluations=3_000, par=par, bandwidth=bandwidth).operators)

    assert course(0, 0.01) == course(0, 1)
    assert course(0.5, 0.01) != course(0.5, 1)

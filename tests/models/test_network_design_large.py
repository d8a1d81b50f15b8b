"""Network design at sizes where the search aggregates the case, cuts it into regions or shortlists its lanes."""

import math

import numpy as np
import pytest

import workbench as wb
from tests.models import network_brute_force as brute
from tests.models.test_network_design_rules import random_case
from workbench.core.algorithm import Budget
from workbench.core.result import Request
from workbench.core.run.search import Search
from workbench.core.run.work import finished
from workbench.models.network_design import network
from workbench.models.network_design.construction import Cover, constructions
from workbench.models.network_design.hybrid import aggregation, search
from workbench.models.network_design.hybrid.aggregation import grouping, on_groups
from workbench.models.network_design.linear.flows import FlowProgram
from workbench.models.network_design.linear.shortlist import BREADTH, shortlisted
from workbench.models.network_design.network import Allocation

SHORTLIST, AGGREGATE = (network, "MOST_IN_FULL"), (search, "SMALL")
CORE, REGIONS = (aggregation, "FEW_SITES"), (search, "MANY_SITES")


@pytest.fixture
def all_shortlisted(monkeypatch):
    monkeypatch.setattr(network, "MOST_IN_FULL", 0)


def generated(**sizes):
    return wb.generate("network-design", **{"customers": 150, "warehouses": 40, "plants": 6, **sizes})


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 50))])
@pytest.mark.parametrize(
    "limits", [[SHORTLIST], [AGGREGATE], [SHORTLIST, AGGREGATE, CORE]], ids=["shortlist", "aggregate", "both"]
)
def test_a_search_for_large_cases_matches_brute_force_under_random_rules(monkeypatch, limits, seed):
    for limit in limits:
        monkeypatch.setattr(*limit, 0)
    best = brute.optimum(*brute.random_case(seed))
    try:
        found = wb.solve(random_case(seed), evaluations=600).objective
    except wb.NoPlanError:
        found = math.inf
    assert (math.inf if found > 1e9 else found) == pytest.approx(best, rel=1e-6)


def test_a_shortlist_has_few_lanes_and_keeps_each_customers_source():
    problem = generated().edit(single_source="yes").problem
    levels, farthest = problem.sites.largest, problem.sites.plants + problem.deliveries[0].costs().argmax(axis=0)
    arcs = finished(shortlisted(problem, levels, (farthest, np.arange(150))))
    served = arcs.customers >= 0
    assert (np.bincount(arcs.customers[served]) == BREADTH + 1).all()
    assert (arcs.graph.arcs["site"][served] == farthest[arcs.customers[served]]).sum() == 150


@pytest.mark.slow
def test_a_large_case_gets_a_good_plan_without_its_whole_graph(monkeypatch):
    usual = wb.solve(generated().edit(single_source="yes"), evaluations=60).objective
    monkeypatch.setattr(network, "MOST_IN_FULL", 0)
    case = generated().edit(single_source="yes")
    *_, last = wb.run(case, evaluations=400, every=0)
    result = last.result()
    assert result.objective < 1.02 * usual
    assert result.evaluations <= 400 and case.problem._arcs is None
    assert wb.solve(case, evaluations=1, start=result).objective < 1.01 * result.objective


def test_fixed_sites_on_a_shortlist_get_a_bound_that_holds_for_all_lanes(monkeypatch):
    case = generated(levels=1)
    opened = {name: case.tables[name].assign(status="open") for name in ("plants", "warehouses")}
    best = wb.solve(case.edit(opened, direct_rate=2), evaluations=5).objective
    monkeypatch.setattr(network, "MOST_IN_FULL", 0)
    result = wb.solve(case.edit(opened, direct_rate=2), evaluations=5)
    assert 0.99 * best < result.bound <= best * (1 + 1e-6) and result.objective < 1.01 * best


def test_groups_keep_the_demand_and_never_make_a_warehouse_look_cheaper():
    problem = generated(customers=900, warehouses=20, levels=1).problem
    shares, net = finished(grouping(problem.outbound, problem.demand, 250)), problem.net
    groups = on_groups(problem.sites, problem.demand, problem.inbound, problem.outbound, shares)
    assert len(groups.demand) < len(net.demand) and groups.demand.sum() == net.total
    assert groups.demand @ groups.outbound == pytest.approx(net.demand @ net.outbound, rel=1e-6)
    assert groups.demand @ groups.outbound.min(axis=1) >= net.demand @ net.outbound.min(axis=1)


@pytest.mark.parametrize("rules", [{}, {"max_sites": 15}, {"max_distance": 25, "unmet_cost": 90}])
@pytest.mark.parametrize("plants", [0, 20])
def test_a_search_by_regions_comes_near_the_search_of_the_whole(monkeypatch, plants, rules):
    case = generated(warehouses=60, plants=plants, capacity_ratio=5).edit(**rules)
    usual = wb.solve(case, evaluations=3000).objective
    for limit in (SHORTLIST, REGIONS):
        monkeypatch.setattr(*limit, 0)
    *_, last = wb.run(case.edit(), evaluations=3000)
    assert last.operators["region"][0] and last.evaluations <= 3000
    assert last.result().objective == pytest.approx(last.best, rel=1e-9) and last.best < 1.02 * usual


def test_the_plants_are_chosen_anew_for_what_the_warehouses_get():
    problem = (case := generated(products=3, levels=1, capacity_ratio=6)).problem
    run, levels = Search(Request(case, "hybrid", {}, 1, Budget(evaluations=100), 1)), problem.sites.largest
    before = finished(FlowProgram(problem.arcs).solve(levels))
    plants = finished(aggregation._cheapest_plants(run, problem.arcs, levels, before.duals))
    after = finished(FlowProgram(problem.arcs).solve(np.r_[plants, levels[len(plants) :]]))
    assert plants.sum() < len(plants) and after.cost < before.cost


def test_an_aggregate_charges_far_deliveries_for_the_coverage_that_they_forgo():
    problem = generated().edit(coverage_distance=15, coverage_share=0.5).problem
    free, priced = np.zeros((2, len(problem.arcs.graph.upper)))
    priced[-2] = 3 * problem.arcs.unit
    before, after = (aggregation._priced(problem.arcs, problem.sites.largest, prices)[2] for prices in (free, priced))
    assert after - before == pytest.approx(3.0 * (problem.deliveries[0].distances.matrix > 15))


def test_a_start_keeps_its_sources():
    case = generated().edit(single_source="yes")
    good = wb.solve(case, evaluations=30)
    assert wb.solve(case, seed=2, evaluations=1, start=good).objective <= good.objective * (1 + 1e-9)


def test_an_impossible_large_case_says_why_without_claiming_a_proof(all_shortlisted):
    case = generated().edit(coverage_distance=1, coverage_share=0.9)
    with pytest.raises(wb.NoPlanError, match="coverage_share") as caught:
        wb.solve(case, evaluations=200)
    assert not caught.value.proved


def test_the_greedy_plan_opens_sites_for_customers_out_of_reach_but_not_too_many():
    problem = generated(warehouses=80).edit(max_distance=26).problem
    cover = Cover.of(problem)
    first, largest = constructions(problem.net, cover)
    cheapest = cover.cheapest(problem.net.total)
    assert np.count_nonzero(cheapest) < np.count_nonzero(first.levels) < np.count_nonzero(largest.levels) / 2
    few = generated(warehouses=80).edit(max_distance=10, unmet_cost=500, max_sites=30).problem
    assert [Cover.of(few).excess(plan.levels) for plan in constructions(few.net, Cover.of(few))] == [0, 0]


@pytest.mark.parametrize("rules", [{}, {"max_distance": 30, "unmet_cost": 500}])
def test_genes_on_a_shortlist_cost_a_little_more_than_on_all_lanes_and_decode_to_that_cost(monkeypatch, rules):
    case = generated(warehouses=80, plants=40).edit(**rules)
    cheapest = wb.solve(case, "random", evaluations=1).objective
    monkeypatch.setattr(network, "MOST_IN_FULL", 0)
    *_, last = wb.run(case.edit(), "random", evaluations=1)
    assert last.result().objective == pytest.approx(last.best, rel=1e-9)
    assert isinstance(last.solution(), Allocation)
    assert cheapest * (1 - 1e-9) <= last.best < 1.02 * cheapest


def test_a_run_without_a_plan_advises_exact_only_on_a_small_case():
    for customers, advised in ((10, True), (400, False)):
        run = Search(Request(generated(customers=customers), "hs", {}, 1, Budget(evaluations=1), 1))
        with pytest.raises(wb.NoPlanError) as caught:
            run.snapshot().result()
        assert ("exact" in str(caught.value)) == advised

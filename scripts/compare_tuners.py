"""Tune `hs` with `wb.tune` and with Taguchi's method, with as many runs, and try the results on cases kept out.

    python scripts/compare_tuners.py [MODEL...] [--runs 300] [--evaluations 3000] [--customers N]

`wb.tune` gets the generated cases with seeds 1 to 3. A Taguchi study takes one case, so it gets the first. It is run
twice: with its usual three levels, and with five levels spread over the ranges of `wb.tune`. The cases with seeds 4 to
6 are kept out. On them, each result and the defaults get the seeds of `wb.tune`'s confirmation.
"""

import argparse

import workbench as wb
from workbench.studies.words import settings_text

MODELS = ("location-routing", "inventory-location", "cost-time", "supplier-selection", "greenfield")


def measure(model: str, runs: int, evaluations: int, workers: int, **sizes: int) -> None:
    cases = [wb.generate(model, seed=seed, **sizes) for seed in range(1, 7)]
    budget = {"evaluations": evaluations, "workers": workers}
    race = wb.tune(cases[:3], "hs", runs=runs, test=cases[3:], **budget)
    wide = {name: [span.value(at / 10) for at in range(1, 10, 2)] for name, span in race.ranges.items()}
    best = {"tune": race.best}
    for name, levels, trials in (("Taguchi, usual", None, 9), ("Taguchi, wide", wide, 25)):
        study = wb.taguchi(cases[0], "hs", levels, replicates=runs // trials, confirmations=1, **budget)
        assert len(study.settings) == trials
        best[name] = study.best
    entrants = {name: ("hs", values) for name, values in {"defaults": {}, **best}.items()}
    seeds = race.fresh_seeds
    trial = wb.compare(cases[3:], entrants, seed=seeds[0], replicates=len(seeds), **budget)
    medians = trial.summary.pivot(index="case", columns="entrant", values="median")
    p = trial.tests.query("case == 'all cases' and measure == 'objective'").set_index(["first", "second"])["p"]
    judged = next(iter(trial.measures.values()))
    print(f"{model}: {race.conclusion}")
    for name, values in best.items():
        gain = medians[name].combine(medians["defaults"], judged.gain).median()
        against = "" if name == "tune" else f", against tune p = {p['tune', name]:.2g}"
        print(f"  {name}: gain {gain:.2%}, p = {p['defaults', name]:.2g}{against}; {settings_text(values)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", nargs="*", default=MODELS)
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--evaluations", type=int, default=3000)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--customers", type=int, help="by default, the generator's number")
    given = parser.parse_args()
    sizes = {"customers": given.customers} if given.customers else {}
    for model in given.models:
        measure(model, given.runs, given.evaluations, given.workers, **sizes)


if __name__ == "__main__":
    main()

"""Print the share of the exact cost-time front that hybrid finds.

    python scripts/front_coverage.py [CASE] [--cases 20] [--seconds 2] [--seed 1]

Without CASE it generates cases of 6 customers, 6 factories and 6 suppliers, with the seeds 1 to `--cases`.
"""

import argparse

import numpy as np

import workbench as wb
from workbench.core.arrays import Floats
from workbench.plots.fronts import points


def found(exact: Floats, front: Floats) -> int:
    """How many of the exact points are on the front."""
    return sum(bool(np.isclose(front, point, rtol=1e-9, atol=0).all(axis=1).any()) for point in exact)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", nargs="?")
    parser.add_argument("--cases", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=2.0)
    parser.add_argument("--seed", type=int, default=1, help="of hybrid")
    given = parser.parse_args()
    sizes = {"customers": 6, "factories": 6, "suppliers": 6}
    generated = (wb.generate("cost-time", seed=seed + 1, **sizes) for seed in range(given.cases))
    shares = []
    print(f"{'case':<28}{'exact, s':>9}{'points':>8}{'found':>8}{'share':>9}")
    for case in [wb.load(given.case)] if given.case else generated:
        exact = wb.solve(case, "exact", time_limit=600)
        if exact.status != "optimal":
            parser.error(f"exact did not prove the front of {case.name}.")
        fresh = case.edit()  # so that hybrid pays for the set-up too
        count = found(points(exact), points(wb.solve(fresh, "hybrid", seed=given.seed, time_limit=given.seconds)))
        shares.append(count / len(exact.front))
        print(f"{case.name:<28}{exact.seconds:>9.1f}{len(exact.front):>8}{count:>8}{shares[-1]:>9.2%}", flush=True)
    print(f"mean {np.mean(shares):.2%}, least {min(shares):.2%}")


if __name__ == "__main__":
    main()

"""Taguchi's method of parameter design (Taguchi 1986).

1. Assign the factors to the columns of the smallest orthogonal array that fits. Each row is a trial.
2. Run each trial with the same seeds, and compute its signal-to-noise ratio (S/N).
3. For each factor, take the level whose trials have the highest mean S/N.
4. Share the variation out among the factors by an analysis of variance.
5. Confirm the best levels against the defaults, on fresh seeds.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.studies.arguments import Setup, check_cases, find_preset
from workbench.studies.execution.resuming import study_function
from workbench.studies.statistics import DIGITS, deviations, f_test
from workbench.studies.tuning.trials import Factors, Tuning, check_levels, usual_factors, with_preset

MOST_TRIALS = 2_000
L12_MIXED = ("000011112222", "001100110011", "001101011100", "010101100101", "010110010110")


class Taguchi(Tuning):
    """What `wb.taguchi` returns. It has the members of every `Study` too.

    Attributes:
        array: The name of the orthogonal array.
        best: The best level of each factor.
        confirmation: How the best levels did against the defaults, on fresh seeds.
        trials: The array, with each trial's mean and S/N.
        effects, time_effects: Each level's mean and S/N, for the measure and for the run time.
        anova, time_anova: Each factor's sum of squares, F test and share, for the same two.

    >>> levels = {"hmcr": [0.7, 0.9], "par": [0.1, 0.5], "hms": [5, 20]}
    >>> wb.taguchi(wb.load("classroom-routes"), "hs", levels, replicates=1, evaluations=100, workers=1).array
    'L4(2^3)'
    """

    kind = "taguchi"

    @property
    def array(self) -> str:
        return self.design["array"]

    @property
    def title(self) -> str:
        return f"Taguchi {self.array} study of {self.algorithm}"

    @cached_property
    def trials(self) -> pd.DataFrame:
        """The array, with the mean and S/N of each trial's replicates."""
        sn, time_sn = (partial(signal_to_noise, larger=larger) for larger in (self.response.maximise, False))
        times = {"seconds": ("seconds", "mean"), "seconds_sn": ("seconds", time_sn)}
        return self._by_trial(self.observed.groupby("trial").agg(mean=("value", "mean"), sn=("value", sn), **times))

    @cached_property
    def has_sn(self) -> bool:
        return bool(self.trials["sn"][self.trials["mean"].notna()].notna().all())

    @cached_property
    def effects(self) -> pd.DataFrame:
        effects = self._effects("mean", "sn")
        return effects if self.has_sn else effects.assign(sn=np.nan)

    @cached_property
    def time_effects(self) -> pd.DataFrame:
        return self._effects("seconds", "seconds_sn")

    def _effects(self, mean: str, sn: str) -> pd.DataFrame:
        rows = []
        for name, levels in self.factors.items():
            means = self.trials[[mean, sn]].groupby(self.settings[name].to_numpy()).mean()
            rows += [(name, level, *means.loc[level]) for level in levels]
        frame = pd.DataFrame(rows, columns=["factor", "level", "mean", "sn"])
        return frame.assign(level=pd.Series([row[1] for row in rows], dtype=object))  # whole numbers stay whole

    @cached_property
    def anova(self) -> pd.DataFrame:
        return self._anova("value")

    @cached_property
    def time_anova(self) -> pd.DataFrame:
        return self._anova("seconds")

    def _anova(self, response: str) -> pd.DataFrame:
        """Several cases are blocks, with a row of their own."""
        blocks = {"case": self.observed["case"].to_numpy()} if len(self.cases) > 1 else {}
        levels = self.settings.loc[self.observed["trial"]].assign(**blocks)
        return main_effects_anova(levels, self.observed[response].to_numpy())

    @cached_property
    def best(self) -> dict[str, float]:
        """The levels of highest S/N, or of best mean if S/N is undefined. A tie goes to the nearest to the default."""
        merit = self.effects["sn"] if self.has_sn else -self.response.sign * self.effects["mean"]
        best = {}
        for name, merits in merit.map(lambda x: float(f"{x:.{DIGITS + 2}g}")).groupby(self.effects["factor"]):
            levels = self.effects["level"][merits.index[merits == merits.max()]]
            best[name] = min(levels, key=partial(_distance, self.design["defaults"][name]))
        return {name: best[name] for name in self.factors}

    def _analysis(self) -> dict[str, pd.DataFrame]:
        tables = {"effects": self.effects, "time_effects": self.time_effects}
        if len(self.observed) == self.design_total:  # the sums of squares need the whole array
            tables |= {"anova": self.anova, "time_anova": self.time_anova}
        return tables | self._confirmation_tables() | {"trials": self.trials}

    def in_words(self, table: pd.DataFrame) -> pd.DataFrame:
        """Levels often differ only in the third decimal of their S/N."""
        return table.assign(**table.filter(["sn", "seconds_sn"]).map("{:.4f}".format, na_action="ignore"))

    def _cautions(self) -> Iterator[str]:
        yield from super()._cautions()
        if self.saturated:
            yield (
                f"The array {self.array} is saturated: the factors fill all its columns. Their interactions are "
                "therefore mixed into the main effects, and the residual holds noise only. Go by the confirmation, or "
                "use fewer factors or a response surface."
            )
        if not self.has_sn:
            cause = f"a trial's {self.response.words} is zero or below"
            yield f"S/N is undefined, because {cause}, so the levels are ranked by their means."
        if self.budget.time_limit and not self.budget.evaluations:
            yield "Runs end at the time limit, so their times say little. To study those, give evaluations."

    @property
    def saturated(self) -> bool:
        """Whether the factors use up the array's degrees of freedom, and leave none for their interactions."""
        freedom = sum(len(levels) - 1 for levels in self.factors.values())
        return len(self.factors) > 1 and freedom >= len(self.settings) - 1

    def _extras(self) -> dict[str, Any]:
        ranked_by = "sn" if self.has_plans and self.has_sn else "mean"
        return {"array": self.array, "ranked_by": ranked_by} | super()._extras()


def _distance(default: Any, level: Any) -> float:
    return level != default if isinstance(default, str) else abs(level - default)


def signal_to_noise(replicates: Floats | pd.Series, larger: bool) -> float:
    """Taguchi's ratio in decibels, for "larger is better" or "smaller is better"; NaN where it is undefined."""
    values = np.asarray(replicates, float)
    if (values <= 0).any() if larger else (values < 0).any() or not values.any():
        return np.nan
    return float(-10 * np.log10(np.mean(values ** (-2 if larger else 2))))


def main_effects_anova(levels: pd.DataFrame, response: Floats) -> pd.DataFrame:
    """Each factor's sum of squares in a balanced design. The residual holds noise and any unmixed interactions."""
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    factors = {f"x{i}": levels[name].to_numpy() for i, name in enumerate(levels)}  # names that suit a formula
    formula = "y ~ " + " + ".join(f"C({name})" for name in factors)
    with np.errstate(divide="ignore", invalid="ignore"):  # a saturated array leaves no residual
        fitted = anova_lm(ols(formula, pd.DataFrame(factors).assign(y=deviations(response))).fit())
    squares, freedom = fitted["sum_sq"].to_numpy(), fitted["df"].to_numpy(int)
    squares = np.where(squares > 10 ** (-2 * DIGITS) * squares.sum(), squares, 0.0)  # the rest is rounding
    tests = [f_test(*factor, squares[-1], freedom[-1]) for factor in zip(squares[:-1], freedom[:-1], strict=True)]
    table = pd.DataFrame({"source": [*levels, "residual"], "df": freedom, "sum_of_squares": squares})
    table = table.join(pd.DataFrame(tests, columns=["f", "p"]))
    return table.assign(share_percent=100 * squares / (squares.sum() or 1.0))


@study_function
def taguchi(
    setup: Setup,
    /,
    case: Case | Sequence[Case],
    algorithm: str | Algorithm = "hs",
    factors: Factors | None = None,
    *,
    preset: str | None = None,
    replicates: int | None = None,
    confirmations: int = 8,
) -> Taguchi:
    """Find the best levels of an algorithm's parameters with an orthogonal array, and confirm them on fresh seeds.

    Args:
        case: A case, or a list of cases of one model. Each trial is run on each.
        algorithm: An id, or your own algorithm.
        factors: Levels by parameter. By default, three levels for each of the algorithm's first four parameters.
        preset: "sohrabi" gives the L16(4^5) study of Sohrabi et al. (2016).
        replicates: Runs of each trial. By default 3, or the preset's.
        confirmations: Fresh seeds on which the best levels are tried against the defaults.

    >>> case = wb.load("classroom-routes")
    >>> study = wb.taguchi(case, "hs", {"hmcr": [0.7, 0.9], "hms": [5, 20]}, evaluations=100, workers=1)
    >>> result = wb.solve(case, "hs", evaluations=100, **study.best)
    """
    cases = check_cases(case)
    factors, replicates = with_preset(find_preset(Taguchi.kind, preset, cases[0]), factors, replicates)
    chosen = cases[0].spec.algorithm(algorithm)
    if factors is None:
        factors = usual_factors(chosen, most=4, fixed=setup.parameters)
    levels = check_levels(chosen, factors)
    name, array = orthogonal_array([len(values) for values in levels.values()])
    trials = [[values[i] for values, i in zip(levels.values(), row, strict=True)] for row in array]
    return Taguchi.of(setup, cases, algorithm, levels, trials, replicates, array=name, confirmations=confirmations)


def orthogonal_array(levels: Sequence[int]) -> tuple[str, Ints]:
    """The name of the smallest array that fits factors with so many levels, and its column for each factor.

    In any two columns, every pair of levels occurs equally often (Rao 1947). The candidates are Taguchi's standard
    arrays, with a column split where that helps, the full factorial, a Latin square, and crossings of two arrays.
    """
    name, array = _smallest(tuple(sorted(levels, reverse=True)))
    if array is None:
        remedy = "Use fewer factors, or give them all 2, 3, 4 or 5 levels."
        raise InputError(
            f"No orthogonal array of up to {MOST_TRIALS:,} trials fits the levels {list(levels)}. {remedy}"
        )
    order = np.argsort([-count for count in levels], kind="stable")
    return name, array[:, np.argsort(order)]


@cache
def _smallest(levels: tuple[int, ...]) -> tuple[str, Ints | None]:
    """`levels` is in descending order. A standard array wins a tie with a constructed one."""
    standard = []
    for array in _tables():
        if (fit := _fitted(array, levels)) is not None:
            own = (array.max(axis=0) + 1).tolist()  # it is named for all its columns, unless one was split
            standard.append((_name(len(array), own if Counter(levels) <= Counter(own) else levels), fit))
    made = [(_name(len(array), levels), array) for array in _constructed(levels)]
    return min(standard + made, key=lambda named: len(named[1]), default=("", None))


@cache
def _tables() -> list[Ints]:
    import pydoe

    arrays = [np.array(pydoe.get_orthogonal_array(name)) for name in pydoe.list_orthogonal_arrays()]
    l8 = np.array(pydoe.get_orthogonal_array("L8(2^7)"))
    arrays.append(np.column_stack([2 * l8[:, 0] + l8[:, 1], l8[:, 3:]]))  # two columns and their interaction as one
    arrays.append(np.array([list(map(int, column)) for column in L12_MIXED]).T)
    return sorted(arrays, key=np.max)  # where several fit, the one that needs no column split comes first


def _fitted(array: Ints, levels: Sequence[int]) -> Ints | None:
    """Give each factor a column, splitting one of four or six levels where no other is left."""
    free, taken = list(array.T), []
    for count in levels:
        sizes = [column.max() + 1 for column in free]
        if count in sizes:
            taken.append(free.pop(sizes.index(count)))
        elif count == 2 and 4 in sizes:
            high, low = np.divmod(free.pop(sizes.index(4)), 2)
            taken.append(high)
            free += [low, high ^ low]
        elif count in (2, 3) and 6 in sizes:
            rest, part = np.divmod(free.pop(sizes.index(6)), count)
            taken.append(part)
            free.append(rest)
        else:
            return None
    return np.column_stack(taken)


def _constructed(levels: tuple[int, ...]) -> Iterator[Ints]:
    """Full factorials, Latin squares, and the crossing of two smaller arrays."""
    if math.prod(levels) <= MOST_TRIALS:
        yield np.array(list(product(*map(range, levels))))
    if len(levels) >= 3 and levels[0] * levels[1] <= MOST_TRIALS:
        first, second = np.array(list(product(range(levels[0]), range(levels[1])))).T
        prime = all(levels[0] % divisor for divisor in range(2, levels[0]))
        if len(levels) == 3 and levels[0] % levels[2] == levels[1] % levels[2] == 0:
            yield np.column_stack([first, second, (first + second) % levels[2]])
        elif prime and len(set(levels)) == 1 and len(levels) <= levels[0] + 1:
            yield np.column_stack([first, *((k * first + second) % levels[0] for k in range(len(levels) - 1))])
    kinds = sorted(set(levels))
    for chosen in (kind for size in range(1, len(kinds) // 2 + 1) for kind in combinations(kinds, size)):
        inside = np.isin(levels, chosen)
        left, right = (_smallest(tuple(np.array(levels)[side].tolist()))[1] for side in (inside, ~inside))
        if left is not None and right is not None and len(left) * len(right) <= MOST_TRIALS:
            crossed = np.empty((len(left) * len(right), len(levels)), np.int64)
            crossed[:, inside], crossed[:, ~inside] = np.repeat(left, len(right), 0), np.tile(right, (len(left), 1))
            yield crossed


def _name(trials: int, levels: Sequence[int]) -> str:
    return f"L{trials}({' '.join(f'{level}^{count}' for level, count in sorted(Counter(levels).items()))})"

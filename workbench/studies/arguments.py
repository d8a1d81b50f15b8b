"""What a study is given, checked: its setup, its cases, its entrants, or a paper's preset."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from workbench.core.algorithm import SEED, Algorithm, Budget
from workbench.core.case import Case, Model
from workbench.core.errors import InputError, suggest
from workbench.core.limits import RUNS
from workbench.core.parameter import Parameter, resolve
from workbench.studies.execution.handins import HandIn, read_handin
from workbench.studies.measures import find_measure
from workbench.studies.words import settings_text

REPLICATES = Parameter("replicates", default=5, low=1, high=RUNS, help="Runs of each setting, one per seed.")

Entrant = str | Path | Algorithm | tuple[str | Path | Algorithm, Mapping[str, Any]]
Entrants = Entrant | Sequence[Entrant] | Mapping[str, Entrant]


@dataclass(frozen=True)
class Setup:
    """What every study is given: its first seed, each run's budget, the parameters that stay fixed, and the measure."""

    seed: int
    budget: Budget
    parameters: Mapping[str, Any] = field(default_factory=dict)
    measure: str | None = None
    may_run_files: bool = False  # true for a call or a command, and never for a visitor of the app

    def design(self, replicates: int, judged: Sequence[Case] = ()) -> dict[str, Any]:
        """The part of a design that all studies have. One that judges runs against each other gives its cases."""
        design = {"replicates": REPLICATES.check(replicates), "seed": SEED.check(self.seed)}
        if judged:
            measures, names = {find_measure(self.measure, case.spec).name for case in judged}, [c.name for c in judged]
            names = [name if names.count(name) == 1 else f"{name} #{i}" for i, name in enumerate(names, 1)]
            design = {"measure": measures.pop() if len(measures) == 1 else None, "names": names} | design
        elif self.measure not in (None, "objective"):
            raise InputError("This study sets plans against each other, not fronts. Leave the measure out.")
        return design | {"budget": asdict(self.budget)}


def check_case(case: object) -> Case:
    if not isinstance(case, Case):
        raise InputError(f"Expected a case, not {type(case).__name__}. Make one with workbench.load.")
    return case


def check_cases(cases: Case | Sequence[Case], alike: bool = True) -> tuple[Case, ...]:
    """One or more cases. Those that are `alike` share their algorithms' defaults, and a measure."""
    checked = tuple(map(check_case, as_list(cases)))
    if not checked or (alike and len({case.model for case in checked}) > 1):
        raise InputError(f"Give one or more cases{', all of the same model' * alike}.")
    if alike and len({case.spec.sign for case in checked}) > 1:
        raise InputError("Some of the functions are maximised and some minimised. Negate those of one kind.")
    if alike and len({len(case.spec.objectives) for case in checked}) > 1:
        raise InputError("Some of the cases have two objectives and some have one. Study each kind by itself.")
    return checked


def as_list(values: Any) -> list[Any]:
    """The values as a list. A single value becomes a list of one."""
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def check_network(case: Case) -> None:
    if not check_case(case).spec.has_places:
        raise InputError(f"Scenarios change a network, and '{case.name}' is a function. Choose another model.")


def register(choice: str | Algorithm, spec: Model, own: dict[str, Algorithm]) -> str:
    """Return an algorithm's name in the design. A user's own algorithm is added to `own`, under a free name."""
    algorithm = spec.algorithm(choice)
    if isinstance(choice, str) or any(algorithm is known for known in spec.algorithms):
        return algorithm.id
    name, taken = algorithm.id, {known.id for known in spec.algorithms}
    while name in taken or own.get(name, algorithm) is not algorithm:
        name += "'"
    own[name] = algorithm
    return name


class CheckedEntrants(NamedTuple):
    design: list[dict[str, Any]]  # each entrant's name, algorithm and parameters
    algorithms: dict[str, Algorithm]  # by the entrant's name
    own: dict[str, Algorithm]  # as in `Study`


def read_entrants(given: Entrants, spec: Model, shared: Mapping[str, Any]) -> CheckedEntrants:
    """Check and name the entrants. A `shared` parameter goes to each algorithm that has it."""
    entrants = CheckedEntrants([], {}, {})
    declared: dict[str, None] = {}
    for name, choice, values in _items(given):
        algorithm, parameters = register(choice, spec, entrants.own), spec.algorithm(choice).parameters
        names = [parameter.name for parameter in parameters]
        asked = {**{key: value for key, value in shared.items() if key in names}, **values}
        checked = resolve(parameters, asked, algorithm)
        declared.update(dict.fromkeys(names))
        detail = f" ({settings_text({key: checked[key] for key in values})})" if values else ""
        label = algorithm + detail if name is None else str(name)
        if label in entrants.algorithms:
            raise InputError(f"{label} is listed twice. Give one of them other parameters, as in hs:hmcr=0.8.")
        entrants.design.append({"name": label, "algorithm": algorithm, "parameters": checked})
        entrants.algorithms[label] = spec.algorithm(choice)
    if not entrants.design:
        raise InputError("Name at least one algorithm.")
    for key in shared:
        if key not in declared:
            raise InputError(f"None of the algorithms has a parameter '{key}'. {suggest(key, declared)}")
    return entrants


def with_handins(given: Entrants) -> Entrants:
    """The entrants, with each Python file's algorithm in its place. This runs the files, so the app never calls it."""
    items = [(name, item, values) for name, choice, values in _items(given) for item in _files(choice)]
    paths = list(dict.fromkeys(item for _, item, _ in items if isinstance(item, Path)))
    stems = [path.stem for path in paths]
    handins = {
        path: read_handin(path, path.stem if stems.count(path.stem) == 1 else str(path.with_suffix("")))
        for path in paths
    }
    pairs = []
    for _, item, values in items:
        choice = handins[item] if isinstance(item, Path) else item
        broken = isinstance(function := getattr(choice, "function", None), HandIn) and function.fault
        pairs.append((choice, {} if broken else values))
    if isinstance(given, Mapping) and len(pairs) > len(given):
        raise InputError("A name stands for one file. Give a folder of files in a list, not in a dict.")
    return dict(zip(given, pairs, strict=True)) if isinstance(given, Mapping) else pairs


def _files(choice: Any) -> list[Any]:
    """The Python files that a path, a folder or a pattern stands for. Anything else stands for itself."""
    if not isinstance(choice, Path) and not (isinstance(choice, str) and re.search(r"\.py$|[/\\]", choice)):
        return [choice]
    path = Path(choice).expanduser()
    found = [path] if path.is_file() else path.glob("[!._]*.py") if path.is_dir() else path.parent.glob(path.name)
    if files := sorted(file for file in found if file.suffix == ".py"):
        return files
    raise InputError(f"There is no Python file at '{choice}'. Give a .py file, or a folder of them.")


def _items(given: Any) -> Iterator[tuple[str | None, Any, Mapping[str, Any]]]:
    """Each entrant's name if it has one, its algorithm and its parameters."""
    if isinstance(given, Mapping):
        return ((name, *_split(item)) for name, item in given.items())
    items = filter(str.strip, given.split(",")) if isinstance(given, str) else as_list(given)
    return ((None, *_split(item)) for item in ([given] if _is_pair(given) else items))


def _is_pair(item: object) -> bool:
    return isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[1], Mapping)


def _split(item: Any) -> tuple[str | Algorithm, Mapping[str, Any]]:
    """An entrant may be a pair of an algorithm and its parameters, or text such as `hs:hmcr=0.8:par=0.1`."""
    if _is_pair(item):
        return item[0], item[1]
    if not isinstance(item, str):
        return item, {}
    name, *pairs = (part.strip() for part in re.split(r":(?![/\\])", item))  # but not after a drive's letter
    if "=" in name or not all("=" in pair for pair in pairs):
        raise InputError(f"Cannot read '{item}'. Write an algorithm with its parameters as hs:hmcr=0.8:par=0.1.")
    return name, {key.strip(): value for key, _, value in (pair.partition("=") for pair in pairs)}


@dataclass(frozen=True)
class Preset:
    """A paper's study. `values` holds a tuner's levels or ranges, or a grid's settings; `scale`, a grid's factors."""

    id: str
    study: str
    title: str
    model: str
    algorithms: tuple[str, ...]
    values: Mapping[str, Sequence[float]]
    replicates: int
    scale: Mapping[str, Sequence[float]] = field(default_factory=dict)


PRESETS = (
    Preset(
        "sohrabi",
        "taguchi",
        "Sohrabi et al. (2016): L16(4^5)",
        "supplier-selection",
        ("hs",),
        {
            "hmcr": (0.6, 0.7, 0.8, 0.9),
            "par": (0.7, 0.8, 0.9, 0.95),
            "hms": (50, 100, 200, 300),
            "bandwidth": (0.002, 0.006, 0.014, 0.2),  # the paper's 10, 30, 70 and 1000, over its largest capacity
            "bandwidth2": (0.1, 0.2, 0.5, 0.6),
        },
        replicates=5,
    ),
    Preset(
        "nobil",
        "rsm",
        "Nobil et al. (2012): population, crossover, mutation",
        "cost-time",
        ("ga",),
        {"population": (100, 300), "crossover": (0.8, 1.0), "mutation": (0.01, 0.1)},
        replicates=3,
    ),
    Preset(
        "cabrera",
        "what-if",
        "Cabrera et al.: service level × holding cost × four methods",
        "inventory-location",
        ("sequential", "exact", "lagrangian", "ea"),
        {"service_level": (0.5, 0.75, 0.9, 0.975)},
        replicates=1,
        scale={"warehouses.holding_cost": (0.5, 0.75, 1.0, 1.25, 1.5)},
    ),
)


def find_preset(study: str, id: str | None, case: Case) -> Preset | None:
    if id is None:
        return None
    known = {preset.id: preset for preset in PRESETS if preset.study == study}
    if id not in known:
        raise InputError(f"{study} has no preset '{id}'. {suggest(id, known)}")
    if known[id].model != case.model:
        raise InputError(f"The preset {id} is for {known[id].model} cases, and '{case.name}' is {case.model}.")
    return known[id]

"""The entrants of a comparison: algorithms or Python files, each with its own parameters and a name."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from workbench.core.algorithm import Algorithm
from workbench.core.case import Model
from workbench.core.errors import InputError, suggest
from workbench.core.parameter import resolve
from workbench.studies.execution.handins import HandIn, read_handin
from workbench.studies.study import listed, register, settings_text

Entrant = str | Path | Algorithm | tuple[str | Path | Algorithm, Mapping[str, Any]]
Entrants = Entrant | Sequence[Entrant] | Mapping[str, Entrant]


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
    items = filter(str.strip, given.split(",")) if isinstance(given, str) else listed(given)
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

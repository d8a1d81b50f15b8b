"""The entrants of a comparison: algorithms, each with its own parameters and a name."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from workbench.core.algorithm import Algorithm
from workbench.core.case import Model
from workbench.core.errors import InputError, suggest
from workbench.core.parameter import resolve
from workbench.studies.study import listed, register, settings_text

Entrant = str | Algorithm | tuple[str | Algorithm, Mapping[str, Any]]
Entrants = Entrant | Sequence[Entrant] | Mapping[str, Entrant]


class CheckedEntrants(NamedTuple):
    design: list[dict[str, Any]]  # each entrant's name, algorithm and parameters
    algorithms: dict[str, Algorithm]  # by the entrant's name
    own: dict[str, Algorithm]  # as in `Study`


def read_entrants(given: Entrants, spec: Model, shared: Mapping[str, Any]) -> CheckedEntrants:
    """Check and name the entrants. A `shared` parameter goes to each algorithm that has it."""
    entrants = CheckedEntrants([], {}, {})
    declared: dict[str, None] = {}
    for name, item in given.items() if isinstance(given, Mapping) else ((None, item) for item in _several(given)):
        choice, values = _split(item)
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


def _several(given: Any) -> list[Any]:
    if isinstance(given, str):
        return [part for part in given.split(",") if part.strip()]
    return [given] if _is_pair(given) else listed(given)


def _is_pair(item: object) -> bool:
    return isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[1], Mapping)


def _split(item: Any) -> tuple[str | Algorithm, Mapping[str, Any]]:
    """An entrant may be a pair of an algorithm and its parameters, or text such as `hs:hmcr=0.8:par=0.1`."""
    if _is_pair(item):
        return item[0], item[1]
    if not isinstance(item, str):
        return item, {}
    name, *pairs = (part.strip() for part in item.split(":"))
    if "=" in name or not all("=" in pair for pair in pairs):
        raise InputError(f"Cannot read '{item}'. Write an algorithm with its parameters as hs:hmcr=0.8:par=0.1.")
    return name, {key.strip(): value for key, _, value in (pair.partition("=") for pair in pairs)}

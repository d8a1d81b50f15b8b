"""Carry a study out. Each run is stored as it ends, and a run that the store already has is not repeated.

Stored runs must never stand in for code that has since changed. So:

1. A study is found by a key of its design, its cases, the workbench's code and a fingerprint of the user's own.
2. A fingerprint cannot see all that code reads or imports. So before runs of the user's code are reused, one of each
   algorithm and function is made again, and must come out the same.
"""

import dis
import hashlib
import inspect
import json
import logging
import sys
import sysconfig
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache, update_wrapper
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast

from workbench.core.algorithm import Budget
from workbench.core.errors import FunctionError, PlanError
from workbench.core.limits import check_runs
from workbench.core.parameter import typed
from workbench.core.plan import Record
from workbench.core.protocols import users_code
from workbench.studies.arguments import Setup
from workbench.studies.execution.jobs import Job
from workbench.studies.execution.pools import PULSE, Pool, local_workers, open_pool
from workbench.studies.store import entries as store
from workbench.studies.study import Study, compact

P = ParamSpec("P")
S = TypeVar("S", bound=Study)
Planned = TypeVar("Planned", bound=Study, covariant=True)
REPEATED = ("objective", "evaluations", "figures")  # what a run that is made again must give again
AMPLE = 20  # times the time limit
PACKAGE = Path(__file__).parents[2]
LIBRARIES = (PACKAGE, *(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")))
SHARED_HELP = """
    seed: The first seed. Replicates count up from it.
    time_limit: Seconds of search in each run.
    evaluations: Candidate plans to cost in each run. A run ends at the first limit that it reaches.
    measure: What runs are judged by: "objective", or for fronts "hypervolume" (their default) or "igd".
    workers: Runs at a time, each on one core. By default, one for each core.
    scheduler: The address of a Dask scheduler, to run on its cluster.
    fresh: Make every run anew, even if the store has this study.
    watch: A function that is given the study so far, about ten times a second.
    **parameters: Parameters that stay fixed, such as `hms=20`. Each goes to every algorithm that has it.

Raises:
    InputError: An argument is wrong.
    NoPlanError: No run found a plan."""


class StudyFunction(Protocol[P, Planned]):
    """Calling it carries the study out. `design` only plans it, for the app and the commands to carry out."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Planned: ...

    def design(self, setup: Setup, /, *arguments: P.args, **keywords: P.kwargs) -> Planned: ...


def study_function(design: Callable[Concatenate[Setup, P], S]) -> StudyFunction[P, S]:
    """Add the arguments that all studies take, with their help, and carry out the study that `design` returns.

    `design` takes a `Setup` and then its own arguments. Its docstring ends with their `Args` and an example.
    """

    def function(
        *arguments: Any,
        seed: int = 1,
        time_limit: float | None = None,
        evaluations: int | None = None,
        measure: str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        fresh: bool = False,
        watch: Callable[[Study], object] | None = None,
        **parameters: Any,
    ) -> S:
        keywords = {item.name: parameters.pop(item.name) for item in own if item.name in parameters}
        inspect.signature(function).bind(*arguments, **keywords)  # so that a TypeError does not count the setup
        setup = Setup(seed, Budget(time_limit, evaluations), parameters, measure, may_run_files=True)
        study = finish(design(setup, *arguments, **keywords), workers, scheduler, fresh, watch)
        if study.reuse:
            logging.getLogger("workbench").warning("%s", study.reuse)
        return study

    own, shared = (list(inspect.signature(part).parameters.values())[1:] for part in (design, function))
    vars(update_wrapper(function, design)).update(design=design, __signature__=inspect.Signature(own + shared))
    function.__doc__ = (inspect.getdoc(design) or "").replace("\n\n>>>", f"{SHARED_HELP}\n\n>>>", 1)
    return cast(StudyFunction[P, S], function)


@typed
def finish(
    study: S,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    watch: Callable[[S], object] | None = None,
) -> S:
    """Carry the study out to its end, showing it to `watch` as it grows. Raise an error if no run has a plan."""
    with closing(carry_out(study, workers, scheduler, fresh)) as snapshots:
        for study in snapshots:
            if watch:
                watch(study)
    if not study.has_plans:
        raise study.failure()
    return study


def carry_out(
    study: S, workers: int | None = None, scheduler: str | None = None, fresh: bool = False
) -> Generator[S, None, None]:
    """Yield the study about ten times a second until it is finished. Closing the generator stops all its runs.

    A study that has an `id` continues that entry of the store. Otherwise it continues its latest entry, if any.
    """
    check_runs(study.total)
    workers = min(local_workers(workers), study.total)
    with ExitStack() as stack:
        pool = stack.enter_context(open_pool(study.cases, workers, scheduler))
        key = _key(study)
        if not fresh and (stored := _stored(study, key)):
            study = replace(study, design=stored.design)
            if not (yield from _still_holds(stored, pool)):
                study, fresh = replace(study, outdated=len(stored.records)), True
        entry = store.Entry(study.kind, study.title, study.cases, study.design, study.total)
        id = study.id if study.id and not fresh else store.begin(entry, key, fresh)
        journal = stack.enter_context(store.journal(id, key))
        done = {record["run"]: compact(record) for record in store.load_records(id)}
        study = _with(replace(study, records=(), id=id, reused=len(done)), done)
        due = 0.0
        yield study
        try:
            for _ in stack.enter_context(closing(_work(study, done, pool, journal))):
                if time.monotonic() >= due and not (study := _with(study, done)).finished:
                    yield study
                    due = time.monotonic() + PULSE
        except FunctionError as error:
            kept = f"The study's finished runs ({len(done):,}) are kept in History, as entry {id}."
            raise FunctionError(f"{error} {kept}", error.vector) from error.__cause__
        study = _with(study, done)
        store.conclude(id, study.conclusion, study.total)
    yield study


def stored_budget(study: Study) -> Budget | None:
    """The budget with which the store's latest entry of this study was begun."""
    id = store.latest(_key(study))
    return None if id is None else Budget(**store.load_entry(id)[1]["budget"])


def _stored(study: S, key: str) -> S | None:
    """The study as the store has it, where that needs a look: its budget was fitted, or it runs the user's code."""
    needed = study.design.get("fitted") or study.own or any(map(users_code, study.cases))
    if not needed or (id := store.latest(key)) is None:
        return None
    id = study.id or id
    design = {**study.design, "budget": store.load_entry(id)[1]["budget"]}
    return replace(study, id=id, design=design, records=list(map(compact, store.load_records(id))))


def _still_holds(stored: S, pool: Pool) -> Generator[S, None, bool]:
    """Whether the user's code gives again what the store has. Meanwhile it yields the study, so that it can stop."""
    records = {record["run"]: record for record in stored.records}
    waiting, due = replace(stored, records=(), id=None), time.monotonic() + PULSE
    try:
        if not _same_values(stored):
            return False
        with closing(pool(_repeats(stored, records))) as outcomes:
            for outcome in outcomes:
                if outcome and any(outcome.record.get(key) != records[outcome.number].get(key) for key in REPEATED):
                    return False
                if not outcome and time.monotonic() >= due:
                    yield waiting
                    due = time.monotonic() + PULSE
    except (FunctionError, PlanError):
        return False
    return True


def _same_values(stored: Study) -> bool:
    """Whether a user's function still gives the values of the first and the last stored plan of each case."""
    coded = [name for name, case in stored.named.items() if users_code(case)]
    runs = [run for run in stored.records if run["objective"] is not None and stored.case_name(run) in coded]
    ends = [{run.get("case"): run["run"] for run in order} for order in (runs, runs[::-1])]
    results = (stored.result(run) for end in ends for run in end.values())
    return all(result.case.problem.evaluate(result.plan).objective == result.objective for result in results)


def _repeats(stored: Study, records: Mapping[int, Record]) -> Iterable[Job]:
    """A stored run of each entrant that is the user's own, and one on each function of the user's.

    A run that the clock ended is given as many evaluations as it had made, and ample time. A built-in algorithm may
    steer by the clock, so such a run of one is not repeated.
    """
    chosen: dict[object, Job] = {}
    for number, job in enumerate(stored.jobs(0) or (), 1):
        own, limit = not isinstance(job.algorithm, str), job.budget.time_limit
        if number not in records or not (own or (users_code(stored.cases[job.case]) and not limit)):
            continue
        if limit and records[number]["seconds"] >= limit:
            job = replace(job, budget=Budget(AMPLE * limit, records[number]["evaluations"] or None))
        chosen.setdefault(job.labels.get("entrant") if own else job.case, replace(job, run=number, probe=False))
    return chosen.values()


def _work(study: Study, done: dict[int, Record], pool: Pool, journal: store.Journal) -> Generator[None, None, None]:
    """Runs are numbered in the order of the design, so no analysis depends on the order in which they end."""
    numbers: Iterator[int] = count(1)
    for stage in count():
        jobs = _with(study, done).jobs(stage)
        if jobs is None:
            return
        missing = (replace(job, run=run) for job, run in zip(jobs, numbers, strict=False) if run not in done)
        with closing(pool(missing)) as outcomes:
            for outcome in outcomes:
                if outcome:
                    done[outcome.number] = compact(journal(*outcome))
                yield


def _with(study: S, done: dict[int, Record]) -> S:
    """The study with these records. If none is new, it is the same object, which keeps its cached analysis."""
    if len(study.records) == len(done):
        return study
    return replace(study, records=[done[number] for number in sorted(done)])


def _key(study: Study) -> str:
    """Two studies are the same if their design, their cases and the code that solves them are.

    A budget that was fitted by a timing differs from time to time, so only its kind counts.
    """
    design = dict(study.design)
    if design.get("fitted"):
        design["budget"] = [name for name, limit in design["budget"].items() if limit]
    cases = [(store.case_digest(case), source_digest(case.model)) for case in study.cases]
    own = {name: fingerprint(algorithm.function) for name, algorithm in study.own.items()}
    own |= {f"case {at}": fingerprint(code) for at, code in enumerate(map(users_code, study.cases)) if code}
    return hashlib.sha256(json.dumps([study.kind, design, cases, own]).encode()).hexdigest()


@cache
def source_digest(model: str) -> str:
    """A hash of the workbench's code that a run on this model uses."""
    folders = ("core", "algorithms", "models/sites", f"models/{model.replace('-', '_')}")
    sources = (path.read_bytes() for folder in folders for path in sorted((PACKAGE / folder).rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def fingerprint(function: Callable[..., object]) -> str:
    """A hash of the function's code and all that it refers to. Moving it to another cell or file changes nothing."""
    digest = hashlib.sha256()
    for part in _parts(function, {}):
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()


def _parts(value: Any, seen: dict[int, object]) -> Iterator[object]:
    """Flatten a value. `seen` keeps the visited objects alive, so that Python does not reuse their ids."""
    if value is None or isinstance(value, str | bytes | int | float):
        yield value
    elif isinstance(value, tuple | list):
        yield type(value).__name__, len(value)
        for item in value:
            yield from _parts(item, seen)
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif id(value) not in seen:
        seen[id(value)] = value
        yield from _parts(_contents(value), seen)


def _contents(value: Any) -> object:
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames
    if isinstance(value, ModuleType):
        if _is_library(value.__name__):
            return value.__name__, str(getattr(value, "__version__", ""))
        return _members(value)
    if isinstance(value, type):
        return value.__qualname__, None if _is_library(value.__module__) else (value.__bases__, _members(value))
    if isinstance(value, FunctionType):
        return _function_contents(value)
    if isinstance(value, property):
        return value.fget
    if hasattr(value, "__wrapped__"):  # a compiled, cached or static function
        return value.__wrapped__
    try:
        state = value.__reduce_ex__(4)  # what pickling would send: an array's numbers, an object's attributes
        return type(value), [list(part) if isinstance(part, Iterator) else part for part in state]
    except TypeError:
        return type(value)


def _function_contents(function: FunctionType) -> object:
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    if _is_library(function.__module__):
        return function.__module__, function.__qualname__, function.__code__, closure
    named = {name: function.__globals__.get(name) for name in _names(function.__code__, "LOAD_GLOBAL", "LOAD_NAME")}
    imported = [_own_source(name.partition(".")[0]) for name in _names(function.__code__, "IMPORT_NAME") if name]
    return function.__code__, function.__defaults__, function.__kwdefaults__, closure, named, imported


def _names(code: CodeType, *operations: str) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in operations)
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names(inner, *operations)


def _own_source(module: str) -> list[bytes]:
    """The text of a module or a package of the user's, which is not imported for this."""
    spec = getattr(sys.modules[module], "__spec__", None) if module in sys.modules else find_spec(module)
    if spec is None or not spec.has_location or any(map(Path(str(spec.origin)).is_relative_to, LIBRARIES)):
        return []
    file = Path(str(spec.origin))
    files = sorted(file.parent.rglob("*.py")) if spec.submodule_search_locations else [file]
    return [path.read_bytes() for path in files if path.is_file()]


def _members(owner: object) -> dict[str, object]:
    return {name: item for name, item in vars(owner).items() if callable(item) or not name.startswith("__")}


def _is_library(module: str) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None or module == "__main__":
        return module in sys.builtin_module_names
    return any(Path(file).is_relative_to(folder) for folder in LIBRARIES)

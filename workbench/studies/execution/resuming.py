"""Carry a study out. Each run is stored as it ends, and a run that the store already has is not repeated."""

import dis
import hashlib
import inspect
import json
import sys
import sysconfig
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import replace
from functools import cache
from itertools import count
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

from workbench.core.errors import FunctionError, PlanError
from workbench.core.limits import check_runs
from workbench.core.parameter import typed
from workbench.core.protocols import users_code
from workbench.studies.execution.jobs import Record
from workbench.studies.execution.pools import PULSE, Pool, open_pool
from workbench.studies.execution.processes import local_workers
from workbench.studies.store import entries as store
from workbench.studies.study import Study, compact

S = TypeVar("S", bound=Study)
PACKAGE = Path(__file__).parents[2]
LIBRARIES = (PACKAGE, *(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")))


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
        journal = stack.enter_context(_journal(study, fresh))
        done = {record["run"]: compact(record) for record in journal.records()}
        study = _with(replace(study, records=(), id=journal.id, reused=len(done)), done)
        due = 0.0
        yield study
        try:
            for _ in stack.enter_context(closing(_work(study, done, pool, journal))):
                if time.monotonic() >= due and not (study := _with(study, done)).finished:
                    yield study
                    due = time.monotonic() + PULSE
        except FunctionError as error:
            kept = f"The study's finished runs ({len(done):,}) are kept in History, as entry {journal.id}."
            raise FunctionError(f"{error} {kept}", error.vector) from error.__cause__
        study = _with(study, done)
        journal.conclude(study.conclusion, study.total)
    yield study


def _journal(study: Study, fresh: bool) -> AbstractContextManager[store.Journal]:
    if study.id is not None and not fresh:
        return store.resumed_journal(study.id, _key(study))
    entry = store.Entry(study.kind, study.title, study.cases, study.design, study.total)
    key = _key(study)
    return store.journal(entry, key, fresh or _values_changed(study, key))


def _values_changed(study: Study, key: str) -> bool:
    """Whether a user's function gives other values than the store has. Its code need not show that: it may read a file.

    The first and the last stored plan of each case are costed again.
    """
    if not any(users_code(case) for case in study.cases) or (id := store.latest(key)) is None:
        return False
    stored = replace(study, id=id, records=[run for run in store.load_records(id) if run["objective"] is not None])
    ends = [{run.get("case"): run["run"] for run in runs} for runs in (stored.records, stored.records[::-1])]
    results = (stored.result(run) for end in ends for run in end.values())
    try:
        return any(result.case.problem.evaluate(result.plan).objective != result.objective for result in results)
    except (FunctionError, PlanError):
        return True


def _work(study: Study, done: dict[int, Record], pool: Pool, journal: store.Journal) -> Generator[None, None, None]:
    """Runs are numbered in the order of the design, so no analysis depends on the order in which they end."""
    numbers: Iterator[int] = count(1)
    for stage in count():
        jobs = _with(study, done).jobs(stage)
        if jobs is None:
            return
        missing = ((number, job) for job, number in zip(jobs, numbers, strict=False) if number not in done)
        with closing(pool(missing)) as outcomes:
            for outcome in outcomes:
                if outcome:
                    done[outcome.number] = compact(journal.add(*outcome))
                yield


def _with(study: S, done: dict[int, Record]) -> S:
    """The study with these records. If none is new, it is the same object, which keeps its cached analysis."""
    if len(study.records) == len(done):
        return study
    return replace(study, records=[done[number] for number in sorted(done)])


def _key(study: Study) -> str:
    """Two studies are the same if their design, their cases and the code that solves them are."""
    cases = [(store.case_digest(case), source_digest(case.model)) for case in study.cases]
    own = {name: fingerprint(algorithm.function) for name, algorithm in study.own.items()}
    own |= {f"case {at}": fingerprint(users_code(case)) for at, case in enumerate(study.cases) if users_code(case)}
    return hashlib.sha256(json.dumps([study.kind, study.design, cases, own]).encode()).hexdigest()


@cache
def source_digest(model: str) -> str:
    """A hash of the workbench's code that a run on this model uses."""
    folders = ("schema", "core", "algorithms", "models/sites", f"models/{model.replace('-', '_')}")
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
    named = {name: function.__globals__.get(name) for name in _names(function.__code__)}
    return function.__code__, function.__defaults__, function.__kwdefaults__, closure, named


def _names(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names(inner)


def _members(owner: object) -> dict[str, object]:
    return {name: item for name, item in vars(owner).items() if callable(item) or not name.startswith("__")}


def _is_library(module: str) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None or module == "__main__":
        return module in sys.builtin_module_names
    return any(Path(file).is_relative_to(folder) for folder in LIBRARIES)

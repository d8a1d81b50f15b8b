"""What the pages of studies share: boxes, the budget, the estimate, the link, and following a study as it runs.

The key of each box starts with the study's kind. A study is known by its entry in the store. So every page and tab
sees the same one under way, and can stop it.
"""

import re
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from workbench.core.algorithm import EVALUATIONS, SEED, TIME_LIMIT, WORKERS, Budget
from workbench.core.errors import InputError, WorkbenchError
from workbench.core.limits import RUNS, check_runs
from workbench.core.parameter import Parameter
from workbench.core.result import Result
from workbench.plots.style import label
from workbench.studies.arguments import PRESETS, REPLICATES, Preset, Setup
from workbench.studies.estimate import duration, fitted
from workbench.studies.execution.pools import local_workers
from workbench.studies.execution.resuming import carry_out
from workbench.studies.history import reopen
from workbench.studies.scenarios.edits import value_text
from workbench.studies.store import entries as store
from workbench.studies.store.cases import read_note, write_note
from workbench.studies.store.database import is_shared, store_path
from workbench.studies.study import Study
from workbench.studies.words import counted, runs_words
from workbench.ui.app import state
from workbench.ui.app.address import write_address
from workbench.ui.app.display import markdown_safe
from workbench.ui.app.pages.study import show
from workbench.ui.app.tabs import RELOAD_SECONDS, heartbeat, is_history_navigation, plain_values
from workbench.ui.app.widgets import number_box, remembered, segments, switch, text
from workbench.ui.live.background import Background
from workbench.ui.live.controls import BUDGET

PER_ROW = 4  # boxes of values
MOST_ENDED = 40  # studies whose last state is held in memory
USUAL_SECONDS = 30
REFRESH_SECONDS = 1.0
FITTED = "Leave it blank for the budget with which the study takes about half a minute."

Design = Callable[[Setup, int], Study]  # from the seed and budget, and the replicates
Where = tuple[int | None, str | None]  # the workers, and the scheduler


class Effort(NamedTuple):
    replicates: int
    seed: int
    kind: str
    amount: float | None
    workers: int
    scheduler: str | None
    fresh: bool


@dataclass
class Attempt:
    """The work on a study, from Run or Resume to its end or to Stop."""

    job: Background[Study]
    expected: float  # seconds for the whole study, or 0 if that is not known
    started: float = field(default_factory=time.monotonic)


_attempts: dict[tuple[Path, int], Attempt] = {}  # by store and entry
_digest = lru_cache(maxsize=8)(store.case_digest)


def heading(title: str, about: str, study: str = "", fill: Callable[[Preset], None] | None = None) -> DeltaGenerator:
    """The page's title, and a button for each paper's study of this kind. Return the place between them."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header(title, anchor=False, width="content")
        beside = st.container(width="content")
        st.space("stretch")
        for preset in (preset for preset in PRESETS if preset.study == study):
            help = f"Fill in this paper's design, on a {preset.model} case."
            st.button(preset.title, icon=":material/menu_book:", help=help, on_click=_use, args=(preset, fill))
    st.caption(about)
    return beside


def _use(preset: Preset, fill: Callable[[Preset], None]) -> None:
    remembered().update({"model": preset.model, f"{preset.study}-replicates": preset.replicates})
    fill(preset)


def value_boxes(key: str, boxes: Mapping[str, tuple[Sequence[Any], str]]) -> dict[str, list[str]]:
    """A box of values for each name, given its usual values and its help."""
    values = {}
    for position, (name, (usual, help)) in enumerate(boxes.items()):
        if position % PER_ROW == 0:
            columns = st.columns(PER_ROW if len(boxes) > 2 else 2)
        with columns[position % PER_ROW]:
            typed = text(markdown_safe(label(name)), f"{key}-{name}", _listed(usual), help=help).strip()
        if re.search(r"\d,\d", typed) and (typed.count(",") == 1 or re.search(r"[;:\s]", typed)):
            remedy = "Write decimals with a point, and put a space after each comma: 0.8, 0.9"
            raise InputError(f"In {label(name)}, a comma of '{typed}' may be in a number or between two. {remedy}")
        values[name] = [part for part in re.split(r"[,;:\s]+", typed) if part]
    return values


def fill_values(key: str, values: Mapping[str, Sequence[Any]]) -> None:
    """Choose these names in the box `key`, and put their values in the boxes of `value_boxes`."""
    remembered().update({key: list(values), **{f"{key}-{name}": _listed(levels) for name, levels in values.items()}})


def _listed(values: Sequence[Any]) -> str:
    return ", ".join(map(value_text, values))


def run_page(
    page: str, design: Design, replicates: int, budget: str, own_budget: bool = True, box: Parameter = REPLICATES
) -> None:
    """Draw the rest of a study page. `replicates` and the kind of `budget` are those that it opens with.

    `box` is the box for `replicates`, in a study that uses it for something else. With 0 there is none.
    """
    with st.sidebar:
        effort = _effort(page, replace(box, default=replicates) if replicates else None, budget, own_budget)
    key = f"shown-{page}-{_digest(state.current_case())}"  # an edited case has no study yet
    if (linked := linked_entries(page)) and linked[0] != remembered().get(key):
        _take_up(page, key, linked[0])
    with st.container():
        _launcher(page, key, design, effort)
    study = opened(remembered().get(key, 0))
    if isinstance(study, Study) and study.id and page == {"risk": "what-if"}.get(study.kind, study.kind):
        link_entries([study.id])
        follow(study, page, (effort.workers, effort.scheduler))
    else:
        link_entries([])


def follow(study: Study, key: str, where: Where = (None, None)) -> None:
    """Show a stored study: live and with Stop while it runs, and with Resume while it is unfinished."""
    assert study.id is not None
    attempt = _attempt(study.id)
    if attempt and attempt.job.busy:
        with st.container(key="live"):
            st.fragment(_live, run_every=REFRESH_SECONDS)(attempt, key)
        return
    with st.container():
        if attempt and attempt.job.error and not study.finished:
            st.error(markdown_safe(attempt.job.error), icon=":material/error:")
        if not study.finished:
            _resumer(study, where)
        elif study.reused == study.total:
            st.caption("This study was in the store. To run it anew, switch on Run afresh under Where to run.")
    show(study, key)


def stop(id: int) -> None:
    """Stop the work on this entry, whichever page or tab began it."""
    if attempt := _attempt(id):
        attempt.job.stop()


def opened(id: int) -> Result | Study | None:
    """The entry as it stands, if there is one. It is read again only if it has grown."""
    if not (rows := store.entries().query("id == @id")).empty:
        runs, attempt = rows["runs"].iloc[0], _attempt(id)
        if attempt and attempt.job.latest and (attempt.job.busy or len(attempt.job.latest.records) == runs):
            return attempt.job.latest
        return _reopened(store_path(), id, rows["created"].iloc[0], runs)
    return None


def linked_entries(page: str) -> list[int]:
    """The entries in the address, as the page opens. At other times the address may lag behind the page."""
    entered, st.session_state["entries-page"] = st.session_state.get("entries-page") != page, page
    ids = [int(id) for id in st.query_params.get_all("entry") if id.isdecimal() and len(id) < 18]
    if not (ids and (entered or is_history_navigation())):
        return []
    if st.query_params.get("store", _mark()) == _mark() and set(ids) <= set(store.entries()["id"]):
        return ids
    st.toast("The link is to work that was deleted, or that is stored elsewhere.", icon=":material/link_off:")
    return []


def link_entries(ids: list[int]) -> None:
    """Write the address. Each store counts its entries from 1, so a link also marks the store that it is of."""
    write_address({"case": state.case_id(), "entry": ids, "store": _mark() if ids else None})


def _mark() -> str:
    return f"{crc32(bytes(store_path())):x}"


@lru_cache(maxsize=16)
def _reopened(store: Path, id: int, created: str, runs: int) -> Result | Study:
    """The other arguments tell an entry from an earlier state of it, and from one of its id in another store."""
    return reopen(id)


def _attempt(id: int) -> Attempt | None:
    return _attempts.get((store_path(), id))


def _take_up(page: str, key: str, id: int) -> None:
    """Show a linked study, with the boxes as they were when it began."""
    values = remembered()
    if (inputs := read_note(id, page)) is not None:
        for name in [name for name in values if name.startswith(f"{page}-")]:
            del values[name]
        values.update(inputs)
    values[key] = id
    st.rerun()


def _effort(page: str, box: Parameter | None, budget: str, own_budget: bool) -> Effort:
    columns, count = st.columns(2 if box else 1), 1
    if box:
        with columns[0]:
            count = number_box(box.label, f"{page}-replicates", box.default, 1, RUNS, box.help)
    with columns[-1]:
        seed = number_box("First seed", f"{page}-seed", 1, 0, 10**9, SEED.help)
    kinds = {kind: title for kind, title in BUDGET.titles.items() if own_budget or kind != "default"}
    about = "What ends each run. With evaluations, the results do not depend on the computer or the workers."
    kind, amount = segments("Budget", kinds, f"{page}-budget", budget, help=about, width="stretch"), None
    if kind == "time_limit":
        amount = number_box("Seconds per run", f"{page}-{kind}", None, 0.01, 86400.0, f"{TIME_LIMIT.help} {FITTED}")
    elif kind == "evaluations":
        amount = number_box("Evaluations per run", f"{page}-{kind}", None, 1, 10**12, f"{EVALUATIONS.help} {FITTED}")
    with st.expander("Where to run"):
        most = local_workers(None) if is_shared() else WORKERS.high
        workers = number_box("Workers", "study-workers", local_workers(None), 1, most, WORKERS.help)
        about = "The address of a Dask scheduler, such as tcp://127.0.0.1:8786. Blank is this computer."
        # A visitor must not have a shared server connect to an address, and run what it is sent from there.
        scheduler = None if is_shared() else text("Dask scheduler", "study-scheduler", help=about).strip() or None
        fresh = switch("Run afresh", "study-fresh", "Make every run anew, even if the store has this study.")
    return Effort(count, seed, kind, amount, workers, scheduler, fresh)


def _launcher(page: str, key: str, design: Design, effort: Effort) -> None:
    values = remembered()
    attempt = _attempt(values.get(key, 0))
    try:
        with st.spinner("Timing a short run. The first time, the solver is compiled too."):
            study = _planned(design, effort)
            seconds = duration(study, effort.workers)
        fault = None
    except WorkbenchError as error:
        fault = error
    held = fault is not None or bool(attempt and attempt.job.busy)
    with st.container(horizontal=True, vertical_alignment="center"):
        start = st.button("Run", type="primary", icon=":material/play_arrow:", disabled=held)
        if fault is None:
            st.container(key="estimate").markdown(markdown_safe(_estimate(study, effort, seconds)))
    if fault is not None:
        st.error(markdown_safe(fault), icon=":material/error:")
    elif start and not held:
        with st.spinner("Starting."):
            id = values[key] = _start(study, effort.workers, effort.scheduler, effort.fresh, seconds)
            write_note(id, page, plain_values({name: values[name] for name in values if name.startswith(f"{page}-")}))
        st.rerun()


def _start(study: Study, workers: int | None, scheduler: str | None, fresh: bool, expected: float = 0.0) -> int:
    """Return the study's entry. If another page or tab is at work on that entry, it is left to go on alone."""
    job = Background(carry_out(study, workers, scheduler, fresh), heartbeat=heartbeat(RELOAD_SECONDS))
    job.wait(until=lambda _: True)
    if job.latest is None or (id := job.latest.id) is None:
        raise job.error or WorkbenchError("The study did not start.")
    if (other := _attempt(id)) and other.job.busy:
        job.cancel()
        return id
    for place in [place for place, attempt in list(_attempts.items()) if not attempt.job.busy][:-MOST_ENDED]:
        _attempts.pop(place, None)
    _attempts[store_path(), id] = Attempt(job, expected)
    return id


def _resumer(study: Study, where: Where) -> None:
    done = f"{len(study.records):,} of {study.total:,} runs are stored."
    if study.id and store.is_running(study.id):
        st.info(f"A command or a notebook is at work on this study, and only it can stop it. {done}")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        resume = st.button("Resume", f"resume-{study.id}", "Finish this study, as designed.", icon=":material/resume:")
        st.markdown(f"Stopped. {done}")
    if resume:
        _start(study, *where, fresh=False)
        st.rerun()


def _planned(design: Design, effort: Effort) -> Study:
    budget = Budget() if effort.amount is None else Budget(**{effort.kind: effort.amount})  # type: ignore[arg-type]
    study = design(Setup(effort.seed, budget), effort.replicates)
    check_runs(study.total)
    if budget or effort.kind == "default":
        return study
    return fitted(study, effort.workers, USUAL_SECONDS, effort.kind == "evaluations")


def _estimate(study: Study, effort: Effort, seconds: float) -> str:
    runs, workers = runs_words(study.total, study.budget), counted(effort.workers, "worker")
    return f"{study.title}: {runs}, about {_span(seconds)} on {workers}."


def _span(seconds: float) -> str:
    if seconds < 100:
        return f"{max(5, 5 * round(seconds / 5))} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 6000 else f"{seconds / 3600:,.1f} hours"


def _live(attempt: Attempt, key: str) -> None:
    job, study = attempt.job, attempt.job.latest
    if not job.busy or study is None:
        st.rerun()  # only a whole rerun stops the timer
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Stop", f"stop-{study.id}", icon=":material/stop:", on_click=job.stop)
        st.progress(min(1.0, len(study.records) / study.total), _progress(attempt, study))
    show(study, key, live=True)


def _progress(attempt: Attempt, study: Study) -> str:
    done, spent = len(study.records), time.monotonic() - attempt.started
    if attempt.job.state == "ending":
        return "Stopping."
    if done == study.reused:
        return f"{done:,} of {study.total:,} runs. The first time, the solver is compiled: about half a minute."
    weight = max(1.0, study.total / 10) * bool(attempt.expected)  # the estimate counts as so many timed runs
    pace = (spent + weight * attempt.expected / study.total) / (done - study.reused + weight)
    return f"{done:,} of {study.total:,} runs, about {_span(pace * (study.total - done))} left."

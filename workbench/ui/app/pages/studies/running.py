"""What the study pages share: the budget, the estimate, and running a study while the page fills in."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import streamlit as st

from workbench.core.algorithm import EVALUATIONS, SEED, TIME_LIMIT, WORKERS, Budget
from workbench.core.case import Case
from workbench.core.errors import WorkbenchError
from workbench.core.limits import RUNS, check_runs
from workbench.core.parameter import Parameter
from workbench.studies.estimate import duration, fitted
from workbench.studies.execution.processes import local_workers
from workbench.studies.execution.resuming import carry_out
from workbench.studies.study import REPLICATES, Setup, Study, budget_text
from workbench.ui.app import state
from workbench.ui.app.components.display import markdown_safe
from workbench.ui.app.components.widgets import segments, switch
from workbench.ui.app.pages.studies.inputs import number_box, text_box
from workbench.ui.app.pages.studies.report import show
from workbench.ui.app.tabs import RELOAD_SECONDS, heartbeat, keep
from workbench.ui.live.background import Background
from workbench.ui.live.controls import BUDGET

USUAL_SECONDS = 30
REFRESH_SECONDS = 1.0
FITTED = "Leave it blank for the budget with which the study takes about half a minute."

Design = Callable[[Setup, int], Study]  # from the seed and budget, and the replicates


class Effort(NamedTuple):
    replicates: int
    seed: int
    kind: str
    amount: float | None
    workers: int
    scheduler: str | None
    fresh: bool


@dataclass
class StudyRun:
    case: Case  # the current one when it began
    job: Background[Study]
    expected: float
    started: float = field(default_factory=time.monotonic)


def run_page(
    page: str, design: Design, replicates: int, budget: str, own_budget: bool = True, counted: Parameter = REPLICATES
) -> None:
    """Draw the rest of a study page. `replicates` and the kind of `budget` are those that it opens with.

    `counted` names the box for `replicates`, in a study that uses it for something else.
    """
    with st.sidebar:
        effort = _effort(page, replace(counted, default=replicates), budget, own_budget)
    with st.container():
        _launcher(page, design, effort)
    attempt: StudyRun | None = st.session_state.get(f"{page}-attempt")
    if attempt and attempt.case is not state.current_case():
        if attempt.job.busy:
            st.caption(markdown_safe(f"A study of {attempt.case.name} is under way. Choose that case to see it."))
    elif attempt:
        busy = attempt.job.busy
        with st.container(key="live"):
            st.fragment(_follow, run_every=REFRESH_SECONDS if busy else None)(page, attempt, busy)


def _effort(page: str, counted: Parameter, budget: str, own_budget: bool) -> Effort:
    left, right = st.columns(2)
    with left:
        count = number_box(counted.label, f"{page}-replicates", counted.default, 1, RUNS, counted.help)
    with right:
        seed = number_box("First seed", f"{page}-seed", 1, 0, 10**9, SEED.help)
    kinds = {kind: title for kind, title in BUDGET.titles.items() if own_budget or kind != "default"}
    about = "What ends each run. With evaluations, the results do not depend on the computer or the workers."
    kind, amount = segments("Budget", kinds, f"{page}-budget", budget, help=about, width="stretch"), None
    if kind == "time_limit":
        amount = number_box("Seconds per run", f"{page}-{kind}", None, 0.01, 86400.0, f"{TIME_LIMIT.help} {FITTED}")
    elif kind == "evaluations":
        amount = number_box("Evaluations per run", f"{page}-{kind}", None, 1, 10**12, f"{EVALUATIONS.help} {FITTED}")
    with st.expander("Where to run"):
        workers = number_box("Workers", "study-workers", local_workers(None), 1, WORKERS.high, WORKERS.help)
        about = "The address of a Dask scheduler, such as tcp://127.0.0.1:8786. Blank is this computer."
        scheduler = text_box("Dask scheduler", "study-scheduler", "", about).strip() or None
        fresh = switch("Run afresh", "study-fresh", "Make every run anew, even if the store has this study.")
    return Effort(int(count), int(seed), kind, amount, int(workers), scheduler, fresh)


def _launcher(page: str, design: Design, effort: Effort) -> None:
    attempt: StudyRun | None = st.session_state.get(f"{page}-attempt")
    busy = bool(attempt and attempt.job.busy)
    try:
        with st.spinner("Timing a short run. The first time, the solver is compiled too."):
            study = _planned(design, effort)
            seconds = duration(study, effort.workers)
        fault = None
    except WorkbenchError as error:
        fault = error
    with st.container(horizontal=True, vertical_alignment="center"):
        start = st.button("Run", type="primary", icon=":material/play_arrow:", disabled=busy or fault is not None)
        if st.button("Stop", icon=":material/stop:", disabled=not busy) and attempt:
            attempt.job.stop()
        if fault is None:
            st.container(key="estimate").markdown(markdown_safe(_estimate(study, effort, seconds)))
    if fault is not None:
        st.error(markdown_safe(fault), icon=":material/error:")
    elif start and not busy:
        steps = carry_out(study, effort.workers, effort.scheduler, effort.fresh)
        attempt = StudyRun(state.current_case(), Background(steps, heartbeat=heartbeat(RELOAD_SECONDS)), seconds)
        keep(f"{page}-attempt", attempt)
        st.rerun()


def _planned(design: Design, effort: Effort) -> Study:
    budget = Budget() if effort.amount is None else Budget(**{effort.kind: effort.amount})  # type: ignore[arg-type]
    study = design(Setup(effort.seed, budget), effort.replicates)
    check_runs(study.total)
    if budget or effort.kind == "default":
        return study
    return fitted(study, effort.workers, USUAL_SECONDS, effort.kind == "evaluations")


def _estimate(study: Study, effort: Effort, seconds: float) -> str:
    where = f"{effort.workers} worker{'s' * (effort.workers > 1)}"
    return f"{study.title}: {study.total:,} runs{budget_text(study.budget)}, about {_span(seconds)} on {where}."


def _span(seconds: float) -> str:
    if seconds < 100:
        return f"{max(5, 5 * round(seconds / 5))} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 6000 else f"{seconds / 3600:,.1f} hours"


def _follow(page: str, attempt: StudyRun, timed: bool) -> None:
    job = attempt.job
    if job.busy != timed:
        st.rerun()  # only a whole rerun starts or stops the timer
    study = job.latest
    with st.container():
        if job.error:
            st.error(markdown_safe(job.error), icon=":material/error:")
        elif job.busy:
            st.progress(min(1.0, len(study.records) / study.total) if study else 0.0, _progress(attempt))
        elif study and study.reused == study.total:
            st.caption("This study was in the store. To run it anew, switch on Run afresh under Where to run.")
        elif study and not study.finished:
            st.warning("Stopped. The finished runs are stored, and Run resumes from them.", icon=":material/stop:")
    if study:
        show(study, page, live=job.busy)


def _progress(attempt: StudyRun) -> str:
    study = attempt.job.latest
    if attempt.job.state == "ending":
        return "Stopping."
    if study is None or len(study.records) == study.reused:
        return "Starting. The first time, the solver is compiled, which can take half a minute."
    done, spent = len(study.records), time.monotonic() - attempt.started
    weight = max(1.0, study.total / 10)  # the estimate counts as so many runs, until more have been timed
    pace = (spent + weight * attempt.expected / study.total) / (done - study.reused + weight)
    return f"{done:,} of {study.total:,} runs, about {_span(pace * (study.total - done))} left."

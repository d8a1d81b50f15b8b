"""What the History page shows of one stored run or study, or of two."""

import pandas as pd
import streamlit as st

from workbench.core.errors import WorkbenchError
from workbench.core.result import Result, facts, saving_sentence
from workbench.export.opening import headline
from workbench.export.tables import pairs
from workbench.plots.bars import plan_bars
from workbench.plots.curves import convergence
from workbench.plots.fronts import front
from workbench.plots.panels import Block, Panel, panels
from workbench.plots.style import label
from workbench.plots.tables import cell_words, exactly, named_tables
from workbench.studies.execution.resuming import carry_out
from workbench.studies.history import OUTCOMES, contrast, share_places
from workbench.studies.scenarios.changes import changes
from workbench.studies.study import Study
from workbench.ui.app import state
from workbench.ui.app.components.charts import live_chart, show_map
from workbench.ui.app.components.display import changes_expander, markdown_safe, show_blocks, show_table, show_warnings
from workbench.ui.app.components.downloads import export_menu
from workbench.ui.app.pages.studies import report
from workbench.ui.app.tabs import RELOAD_SECONDS, heartbeat, kept
from workbench.ui.live.background import Background

HEIGHT = 420


def show_one(id: int, item: Result | Study, name: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="entry-heading"):
        st.subheader(markdown_safe(_title(id, item, name)), anchor=False, width="stretch")
        about = "Make the case, as it then was, the case of every page."
        if st.button("Use this case", icon=":material/move_up:", help=about):
            state.use_case(item.case)
            st.rerun()
        export_menu(item, f"export-{id}")
    if isinstance(item, Result):
        _run(item, f"entry-{id}")
    else:
        _resuming(id, item)
        report.show(item, f"entry-{id}")


def show_two(items: dict[int, Result | Study], titles: dict[int, str]) -> None:
    (first_id, first), (second_id, second) = items.items()
    names = [f"Entry {first_id}", f"Entry {second_id}"]
    st.subheader(f"From entry {first_id} to entry {second_id}", anchor=False)
    show_warnings([f"Entry {id}: {text}" for id, item in items.items() for text in item.warnings])
    if isinstance(first, Result) and isinstance(second, Result) and share_places(first.case, second.case):
        left, right = st.columns(2)
        with left:
            _curve(second, "two-curves", {names[0]: first})
        with right:
            show_map(second, "two-map", before=first, height=HEIGHT)
        changes_expander(changes(first, second))
    else:
        for column, (id, item) in zip(st.columns(2), items.items(), strict=True):
            with column:
                _glance(id, item, titles[id])
    table = contrast(first, second).set_axis(["section", "name", *names, "change"], axis="columns")
    outcomes = table["section"].isin(OUTCOMES)
    for column, title, rows in zip(
        st.columns(2), ("Outcomes", "What else differs"), (outcomes, ~outcomes), strict=True
    ):
        with column:
            st.markdown(f"**{title}**")
            show_table(table[rows].map(cell_words))


def _title(id: int, item: Result | Study, name: str) -> str:
    what = f"{name}," if isinstance(item, Result) else name
    cases = [item.case] if isinstance(item, Result) else item.cases
    return f"Entry {id}: {what} on {', '.join(case.name for case in cases)}"


def _glance(id: int, item: Result | Study, name: str) -> None:
    st.markdown(f"**{markdown_safe(_title(id, item, name))}**")
    if isinstance(item, Result):
        show_map(item, f"glance-{id}", height=HEIGHT)
    else:
        st.markdown(markdown_safe(item.conclusion))
        show_table(next(iter(item.digest().values()), item.runs))


def _run(result: Result, key: str) -> None:
    with st.container(horizontal=True, gap="medium"):
        for name, value in headline(result).items():
            st.metric(markdown_safe(name), value, width="content")
    show_warnings(result.warnings)
    left, right = st.columns(2)
    with left:
        _curve(result, f"{key}-curve", {})
    with right:
        show_map(result, f"{key}-map", height=HEIGHT)
    own = (Panel("Breakdown", _breakdown), Panel("Plan", _plan))
    sections = (*own, *panels(result.model), Panel("How it was made", _making), Panel("The case", _case))
    tabs = st.tabs([panel.title for panel in sections], key=f"history-tabs-{result.model}", on_change="rerun")
    for tab, panel in zip(tabs, sections, strict=True):
        if tab.open:
            with tab, st.container(key="entry-tab"):
                _panel(panel, result, f"{key}-{panel.title}")


def _curve(result: Result, key: str, earlier: dict[str, Result]) -> None:
    figure = front(result, earlier=earlier) if result.front else convergence(result, earlier=earlier)
    live_chart(figure, key, height=HEIGHT)


def _panel(panel: Panel, result: Result, key: str) -> None:
    """The last panel drawn is kept, as some panels take further solves."""
    if st.session_state.get("history-panel", (None,))[0] != key:
        try:
            with st.spinner("Working it out…"):
                st.session_state["history-panel"] = key, panel.draw(result)
        except WorkbenchError as error:
            st.session_state["history-panel"] = key, [str(error)]
    show_blocks(st.session_state["history-panel"][1], key)


def _breakdown(result: Result) -> list[Block]:
    return [*filter(None, [saving_sentence(result)]), *result.notes, *plan_bars(result)]


def _plan(result: Result) -> list[Block]:
    return _titled(named_tables(result))


def _making(result: Result) -> list[Block]:
    sections = facts(result)
    return _titled({name: exactly(pairs(sections[name])) for name in ("run", "parameters", "settings")})


def _case(result: Result) -> list[Block]:
    return [*result.case.notes, *_titled(result.case.tables)]


def _titled(tables: dict[str, pd.DataFrame]) -> list[Block]:
    return [part for name, table in tables.items() if len(table) for part in (label(name), table)]


def _resuming(id: int, study: Study) -> None:
    """A resumed study goes on while other entries or pages are on show."""
    jobs: dict[int, Background[Study]] = kept("history-jobs", {})
    job = jobs.get(id)
    if job and job.busy:
        with st.container(key="live"):
            st.fragment(_follow, run_every=1.0)(job, study)
    elif not study.finished:
        if job and job.error:
            st.error(markdown_safe(job.error), icon=":material/error:")
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Resume", type="primary", icon=":material/play_arrow:"):
                jobs[id] = Background(carry_out(study), heartbeat=heartbeat(RELOAD_SECONDS))
                st.rerun()
            st.markdown(markdown_safe(study.conclusion))


def _follow(job: Background[Study], study: Study) -> None:
    if not job.busy:
        st.rerun()
    now = job.latest or study
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Stop", icon=":material/stop:", on_click=job.stop)
        st.progress(min(1.0, len(now.records) / now.total), f"{len(now.records):,} of {now.total:,} runs")

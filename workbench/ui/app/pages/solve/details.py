"""The solve page's tabs. Only the open one is drawn."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

import pandas as pd
import streamlit as st

from workbench.core.errors import WorkbenchError
from workbench.core.result import Result, labelled, recorded_names, saving_sentence
from workbench.plots.bars import plan_bars
from workbench.plots.curves import trace
from workbench.plots.panels import Panel, panels
from workbench.plots.style import label, number
from workbench.plots.tables import named_tables
from workbench.ui.app import state
from workbench.ui.app.components.charts import ticker
from workbench.ui.app.components.display import markdown_safe, show_blocks, show_table, show_warnings
from workbench.ui.app.components.sequels import sequel_buttons
from workbench.ui.app.navigation import page
from workbench.ui.app.pages.solve.live import Frame
from workbench.ui.live.experiments import Runs

FRAMES_PER_DETAIL = 4
AT_THE_END = "This is worked out when the run has ended. Press Stop to see it for the best plan so far."


def details(runs: Runs) -> None:
    frame = Frame(runs)
    ticker("details", frame.pace * FRAMES_PER_DETAIL if frame.attempt.busy else None)
    sections: dict[str, Callable[[], None]] = {
        "Breakdown": partial(_with_plan, frame, _breakdown),
        "Plan": partial(_with_plan, frame, _plan),
        **{panel.title: partial(_with_plan, frame, partial(_panel, panel)) for panel in panels(frame.case.model)},
        **({"Rates": partial(_rates, frame)} if frame.progress and recorded_names(frame.progress.points) else {}),
        "Runs": partial(_run_table, runs, frame),
        "About the case": partial(_about, frame),
    }
    with st.container():
        found = frame.result.warnings if frame.result else ()
        show_warnings([text for text in found if text not in frame.case.warnings])  # those stand above the run
    tabs = st.tabs(list(sections), key=f"details-{frame.case.model}", on_change="rerun")
    for tab, section in zip(tabs, sections.values(), strict=True):
        if tab.open:
            with tab:
                section()


def _with_plan(frame: Frame, section: Callable[[Frame, Result], None]) -> None:
    if frame.result is None:
        st.caption("The run gave no plan." if frame.ended else "The run has no feasible plan yet.")
    else:
        section(frame, frame.result)


def _breakdown(frame: Frame, result: Result) -> None:
    charts = frame.drawn("breakdown", partial(plan_bars, result))
    with st.container():
        show_blocks([*filter(None, [saving_sentence(result)]), *result.notes], "notes")
        if frame.attempt.unsaved:
            st.warning(markdown_safe(f"The run is not in History. {frame.attempt.unsaved}"))
    show_blocks(charts, "breakdown")
    with st.container(horizontal=True, gap="medium"):
        for name, value in labelled(result)[1].items():
            st.metric(markdown_safe(label(name)), number(value), width="content")


def _plan(frame: Frame, result: Result) -> None:
    with st.container(horizontal=True):
        if sequel_buttons(result, disabled=not frame.ended):
            st.switch_page(page("data"))
    for name, table in frame.drawn("plan", partial(named_tables, result)).items():
        st.markdown(f"**{label(name)}** ({len(table):,})")
        if len(table):
            show_table(table)


def _panel(panel: Panel, frame: Frame, result: Result) -> None:
    if not (panel.live or frame.ended):
        st.caption(AT_THE_END)
        return
    try:
        with nullcontext() if panel.live else st.spinner("Working it out…"):
            blocks = frame.drawn(f"panel {panel.title}", partial(panel.draw, result))
    except WorkbenchError as error:
        st.warning(markdown_safe(error))
    else:
        show_blocks(blocks, f"panel-{panel.title}")


def _rates(frame: Frame) -> None:
    if progress := frame.progress:
        st.caption("What the algorithm changes as the run goes on.")
        show_blocks([trace(progress, name) for name in recorded_names(progress.points)], "rates")


def _run_table(runs: Runs, frame: Frame) -> None:
    rows = []
    earlier = [(asked, seeds, runs.contrast(asked, seeds)) for asked, seeds in reversed(runs.past)]
    for experiment, seeds, contrast in [(frame.attempt.experiment, frame.seeds, ""), *earlier]:
        for progress in seeds:
            figures = {frame.case.spec.objective: progress.best, "evaluations": progress.evaluations}
            timing = {"seconds": progress.seconds, "ran_to_the_end": progress.done}
            shown = {"algorithm": experiment.algorithm.title, "seed": progress.request.seed, **figures, **timing}
            rows.append({**shown, "what_differs": contrast or None})
    st.caption("The runs on the chart, newest first. History keeps the first seed of those that finished or stopped.")
    if rows:
        show_table(pd.DataFrame(rows))
        st.caption(markdown_safe(f"The present run: {', '.join(frame.attempt.experiment.choices().values())}."))


def _about(frame: Frame) -> None:
    case, sample = frame.case, state.current_sample()
    sizes = ", ".join(f"{name} {len(table):,}" for name, table in case.frames.items())
    if sample:
        st.markdown(sample.about)
    for paragraph in (f"Rows: {sizes}.", *case.notes):
        st.markdown(markdown_safe(paragraph))
    st.markdown(f"**{markdown_safe(case.spec.title)}.** {markdown_safe(case.spec.summary)}")
    st.caption(markdown_safe(case.spec.paper))
    values = {name: value if isinstance(value, str) else number(value) for name, value in case.settings.items()}
    rows = [(label(setting.name), values[setting.name], setting.help) for setting in case.spec.settings]
    show_table(pd.DataFrame(rows, columns=["setting", "value", "meaning"]))

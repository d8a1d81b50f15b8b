"""A study on screen: its conclusion, its figures and its tables. It may be under way, finished or from the store."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from workbench.export.files import csv_bytes
from workbench.plots.maps import picture
from workbench.plots.maps.scene import share_scene
from workbench.plots.scenarios import components
from workbench.plots.studies import figures
from workbench.plots.style import label
from workbench.studies.compare import Comparison
from workbench.studies.scenarios.design import BASE
from workbench.studies.scenarios.edits import edited
from workbench.studies.scenarios.risk import Risk
from workbench.studies.scenarios.roadmap import Roadmap
from workbench.studies.scenarios.what_if import WhatIf, grid_pages
from workbench.studies.study import Study
from workbench.studies.tuning.rsm import ResponseSurface
from workbench.studies.tuning.trials import Experiment
from workbench.studies.words import money, settings_text
from workbench.ui.app import state
from workbench.ui.app.controls import swap_words, use_experiment
from workbench.ui.app.display import changes_expander, live_chart, markdown_safe, show_map, show_table, show_warnings
from workbench.ui.app.downloads import download, export_menu


def show(study: Study, key: str = "study", live: bool = False) -> None:
    """While the study is `live`, only its figures are drawn."""
    with st.container():
        if study.finished and not live:
            _conclusion(study, key)
    with st.container():
        options = _options(study, key)
    with st.container():
        if isinstance(study, WhatIf) and study.has_plans and not live:
            _scenario(study, options.get("algorithm", study.entrants[0]), key)
        if isinstance(study, Roadmap) and study.finished and study.path and not live:
            _year(study, key)
    columns, drawn = st.columns(2), figures(study, **options)
    has_map = isinstance(study, Risk) and bool(drawn)
    if isinstance(study, Risk) and drawn:
        with columns[0]:
            st.markdown("**How often each site is in the best design**")
            show_map(picture(share_scene(study.case, study.shares)), f"{key}-shares")
    for position, (name, figure) in enumerate(drawn.items()):
        with columns[has_map or position % 2]:
            live_chart(figure, f"{key}-chart-{name}", view=f"{study.id} {options}")
    if live:
        return
    if isinstance(study, WhatIf) and study.has_plans:
        _grid_pages(study)
    _tables(study, key)


def _conclusion(study: Study, key: str) -> None:
    with st.container(key="conclusion"):
        (st.info if study.has_plans else st.error)(markdown_safe(study.conclusion), icon=":material/flag:")
    show_warnings(study.warnings)
    if study.notes:
        st.warning(markdown_safe("\n".join(study.notes)), icon=":material/warning:")
    st.caption(markdown_safe(study.account))
    built_in = [algorithm.id for algorithm in study.spec.algorithms]
    if isinstance(study, Experiment) and study.has_plans and study.algorithm in built_in:
        about = markdown_safe(f"Open the solve page with {study.algorithm} and {settings_text(study.best)}.")
        if swap := swap_words(study.case, study.algorithm):
            st.caption(f"If you use these values: {swap}")
        if st.button("Use these values", icon=":material/tune:", help=about, key=f"{key}-use"):
            use_experiment(study.case, study.algorithm, study.best_parameters, study.budget)


def _options(study: Study, key: str) -> dict[str, str]:
    """The reader's choice of what the figures show."""
    with st.container(horizontal=True):
        if isinstance(study, Comparison) and len(study.cases) > 1:
            return {"case": _pick("Case shown", study.design["names"], key)}
        if isinstance(study, ResponseSurface) and len(study.factors) > 2:
            x = _pick("Across", list(study.factors), key, shown=label)
            return {"x": x, "y": _pick("Up", [name for name in study.factors if name != x], key, shown=label)}
        if isinstance(study, WhatIf) and len(study.entrants) > 1:
            return {"algorithm": _pick("Algorithm shown", study.entrants, key)}
    return {}


def _pick(title: str, names: list[str], key: str, width: int = 240, shown: Callable[[str], str] = str) -> str:
    return st.selectbox(title, names, format_func=shown, key=f"{key}-{title}", width=width)


def _grid_pages(study: WhatIf) -> None:
    pages = grid_pages(study.tables["grid"], study.axes) if study.axes else {}
    for title, page in pages.items() if 1 < len(pages) <= 12 else ():
        st.markdown(f"**{markdown_safe(title)}**")
        show_table(page)


def _scenario(study: WhatIf, algorithm: str, key: str) -> None:
    """One scenario against the base. It opens on the scenario that changes most."""
    names = study.changing_most(algorithm)
    if BASE not in names or len(names) == 1:
        return
    st.subheader("A scenario against the base", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = _pick("Scenario", [name for name in names if name != BASE], key, 420, study.titles.__getitem__)
        base, result = study.solved(BASE, algorithm), study.solved(name, algorithm)
        about = "Make this scenario the case of every page."
        if st.button("Use as the case", icon=":material/move_up:", help=about, key=f"{key}-use"):
            case = edited(study.case, study.edits[name])
            state.use_case(replace(case, name=f"{study.case.name}, {study.titles[name]}"))
            st.rerun()
    left, right = st.columns([3, 2])
    with left:
        show_map(picture(result, base), f"{key}-map")
    with right:
        live_chart(components(study, name, algorithm), f"{key}-components", height=460, view=name)
    changes = study.changes(name, algorithm)
    with changes_expander(study.changes(name, algorithm, named=True)):
        _csv_button("changes", changes, f"{key}-scenario")


def _year(study: Roadmap, key: str) -> None:
    """A year's plan, against that of the year before."""
    years = study.years.set_index("year")
    left, right = st.columns([3, 2])
    with left:
        year = st.slider("Year", 1, len(years), key=f"{key}-year-{study.id}") if len(years) > 1 else 1
        show_map(picture(study.solved(year), study.solved(year - 1) if year > 1 else None), f"{key}-map")
    with right:
        row = years.loc[year]
        st.metric("Running cost", money(study.case, row["running_cost"]))
        st.metric("Investment", money(study.case, row["investment"]))
        st.markdown(markdown_safe(study.step_words(year) or f"Year {year} keeps the sites as they are."))


def _tables(study: Study, key: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("Tables", anchor=False, width="stretch")
        export_menu(study, f"{key}-export")
    tabs = st.tabs([label(name) for name in study.tables])
    for tab, (name, table) in zip(tabs, study.tables.items(), strict=True):
        with tab:
            show_table(study.in_words(table))
            _csv_button(name, table, key)


def _csv_button(name: str, table: pd.DataFrame, key: str) -> None:
    file = f"{name}.csv"
    download(markdown_safe(file), partial(csv_bytes, table), file, key=f"{key}-{file}", icon=":material/download:")

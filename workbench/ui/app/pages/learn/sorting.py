"""The lesson that steps through non-dominated sorting and crowding."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from workbench.core.case import Case
from workbench.plots.learn.sorting import GENERATIONS, Stage, stage_picture, stages
from workbench.ui.app import state
from workbench.ui.app.components.charts import live_chart
from workbench.ui.app.pages.learn.player import Lesson, play

TITLE = "Fronts"
SAMPLES = ("zdt1", "zdt3")
HEIGHT = "clamp(340px, 100vh - 270px, 700px)"


def render(case_id: str) -> None:
    case = state.case_by_id(case_id)
    nsga2 = case.spec.algorithm("nsga2").with_defaults(population=7, crossover=0.7, mutation=0.2)
    few = tuple(replace(item, high=20) if item.name == "population" else item for item in nsga2.parameters)
    values, seed = Lesson(case, [replace(nsga2, parameters=few)], nsga2.id, "learn-sorting-").ask(case_id)
    st.sidebar.caption(f"{nsga2.summary} Each run has {GENERATIONS} generations.")
    st.container(key="heading").markdown("### Sorting and crowding, step by step")
    if not (steps := list(stages(case, seed, values))):
        st.info("With neither crossover nor mutation there are no children, and so no generations. Raise one of them.")
        return
    records = [bool(len(stage.survivors) and (stage.fronts[len(stage.survivors) :] == 1).any()) for stage in steps]
    play("step", records, partial(_stage, case, steps))


def _stage(case: Case, steps: Sequence[Stage], position: int) -> None:
    stage = steps[position]
    st.container(key="account").markdown(f"Generation {stage.generation}. {stage.account}")
    left, right = st.columns([3, 2])
    with left:
        live_chart(
            stage_picture(case, stage), "sorting", height=HEIGHT, view=str(id(stage)), name=f"{case.name} fronts"
        )
    table = pd.DataFrame(stage.points, columns=case.spec.objectives).map("{:.3f}".format)
    table.insert(0, "Plan", (table.index + 1).astype(str))
    table["Front"] = [str(front or "") for front in stage.fronts]
    table["Crowding"] = [f"{room:.2f}".replace("nan", "").replace("inf", "∞") for room in stage.crowding]
    order = np.lexsort((-np.nan_to_num(stage.crowding), np.where(stage.fronts, stage.fronts, np.inf)))
    right.table(table.iloc[order], border="horizontal", hide_index=True)

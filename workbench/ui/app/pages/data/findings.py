"""Mistakes and notes on the Data page."""

from collections.abc import Sequence
from dataclasses import asdict

import pandas as pd
import streamlit as st

from workbench.core.errors import CaseError, Finding, InputError
from workbench.ui.app.components.display import markdown_safe

LINES = 12


def bullets(lines: Sequence[object]) -> str:
    more = [f"and {len(lines) - LINES:,} more"] if len(lines) > LINES else []
    return "\n".join(f"- {markdown_safe(line)}" for line in (*lines[:LINES], *more))


def findings_of(error: InputError) -> tuple[Finding, ...]:
    return error.findings if isinstance(error, CaseError) else (Finding(str(error)),)


def show_findings(findings: Sequence[Finding], consequence: str) -> None:
    count = "1 mistake" if len(findings) == 1 else f"{len(findings):,} mistakes"
    st.error(f"**{count}.** {consequence}\n{bullets(findings)}", icon=":material/error:")
    if len(findings) > LINES:
        frame = pd.DataFrame(map(asdict, findings), columns=["table", "row", "column", "value", "problem", "remedy"])
        st.dataframe(frame.astype({"row": "Int64"}), hide_index=True, placeholder="", height=280)

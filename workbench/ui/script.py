"""The script that Streamlit runs for each tab. Start it with `workbench app`, which also serves its scripts.

It must not lie beside a folder named `pages`, which Streamlit would take for its own list of pages.
"""

# ruff: noqa: E402
from pathlib import Path

import streamlit as st

from workbench.ui.app.server import asset_address
from workbench.ui.app.warmup import await_imports, importing

ASSETS = Path(__file__).parent / "assets"

unseen = st.container(key="unseen")
with unseen.empty():
    if importing():  # the browser has nothing else to do meanwhile
        loader = (ASSETS / "library.js").read_text(encoding="utf-8")
        st.html(f"<script>{loader}loadPlotly('{asset_address('plotly.js')}')</script>", unsafe_allow_javascript=True)
await_imports()

from workbench.core.errors import WorkbenchError
from workbench.ui.app.address import read_address
from workbench.ui.app.display import component, markdown_safe
from workbench.ui.app.pages import navigate, welcome
from workbench.ui.app.tabs import recognise_tab, save_tab
from workbench.ui.app.widgets import catch_up, remembered

current = navigate()
st.set_page_config(
    f"{current.title} · Harmony Workbench", str(ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=330
)
st.logo(str(ASSETS / "logo.svg"), icon_image=str(ASSETS / "icon.svg"), size="large")
st.html(ASSETS / "app.css")
with unseen:
    component("unfold")(key="unfold")
    recognise_tab()
    component("preload")(data={"library": asset_address("plotly.js")}, key="preload")
catch_up()
try:
    read_address(current.url_path)
    if not current.url_path:
        welcome(newcomer=not any(key == "model" or key.startswith("case-") for key in remembered()))
    current.run()
except WorkbenchError as error:
    st.error(markdown_safe(error), icon=":material/error:")
save_tab()

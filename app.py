"""For `streamlit run app.py` in a checkout. `workbench app` starts the same app from anywhere."""

import streamlit as st

from workbench.ui.app.server import SCRIPT, lifespan, routes

app = st.App(SCRIPT, routes=routes(), lifespan=lifespan)

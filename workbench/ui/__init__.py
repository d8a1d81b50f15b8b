"""Streamlit pages and Jupyter widgets."""

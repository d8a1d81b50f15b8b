"""The Streamlit app: its shell, its components and its pages."""

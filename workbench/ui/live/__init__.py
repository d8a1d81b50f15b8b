"""What the app and the widget share: the background run and its controls. No Streamlit here."""

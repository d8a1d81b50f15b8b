"""The entries of the store, as people read them."""

from datetime import datetime

import pandas as pd


def _local(created: str) -> str:
    try:
        return f"{datetime.fromisoformat(created).astimezone():%Y-%m-%d %H:%M}"
    except (TypeError, ValueError):  # a damaged entry is still listed, so that it can be deleted
        return "?"


def listing(entries: pd.DataFrame) -> pd.DataFrame:
    """A short row for each entry, with its time on this computer's clock."""
    rows = [
        {
            "id": entry.id,
            "when": _local(entry.created),
            "what": entry.title,
            "case": entry.case,
            "outcome": entry.summary if entry.finished else f"Unfinished: {entry.runs:,} of {entry.total:,} runs",
        }
        for entry in entries.itertuples()
    ]
    return pd.DataFrame(rows, columns=["id", "when", "what", "case", "outcome"])

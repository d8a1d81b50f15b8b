"""Users' text in Streamlit's Markdown."""

import re
from collections.abc import Sequence

import streamlit as st

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit finds emoji, icons, addresses and arrows after escapes are undone, so an unseen word joiner splits them.
_PATTERNS = re.compile(r"(?<=:)(?=\S)|(?<=www)(?=\.)|(?<=\S)(?=@)|(?<=[-<>~])(?=[-=>])", re.IGNORECASE)


def markdown_safe(text: object) -> str:
    """Text that shows as it was written, line for line, in labels, captions and messages."""
    escaped = _PUNCTUATION.sub(r"\\\g<0>", _PATTERNS.sub("\u2060", str(text)))
    return "  \n".join(line.strip() for line in escaped.splitlines())


def show_warnings(warnings: Sequence[str]) -> None:
    if warnings:
        st.warning("\n\n".join(map(markdown_safe, warnings)), icon=":material/warning:")

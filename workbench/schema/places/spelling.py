"""Reduce the name of a town, region or country to a key that its usual spellings share."""

import re
import unicodedata

_PLAIN = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "ð": "d", "ı": "i", "ħ": "h", "æ": "ae", "œ": "oe", "þ": "th"})
_WRITTEN_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
_SHORT = {
    "saint": "st",
    "sainte": "st",
    "ste": "st",
    "sankt": "st",
    "sint": "st",
    "fort": "ft",
    "mount": "mt",
    "the": "",
}
_ACCENTS = re.compile("[\u0300-\u036f\u02b0-\u02ff]")
_WORDS = re.compile(r"[^\W_]+")


def key_of(name: str) -> str:
    """Without letter case, accents, spaces and punctuation, and with Saint as St."""
    text = name.casefold()
    if not text.isascii():
        text = _ACCENTS.sub("", unicodedata.normalize("NFKD", text)).translate(_PLAIN)
    return text if text.isalpha() else "".join(_SHORT.get(word, word) for word in _WORDS.findall(text))


def keys_of(name: str) -> set[str]:
    """The keys under which a name is found: München as munchen and as muenchen."""
    return {key_of(name)} if name.isascii() else {key_of(name), key_of(name.casefold().translate(_WRITTEN_OUT))}

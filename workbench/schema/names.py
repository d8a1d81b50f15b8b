"""Compare the names of tables, columns and settings as a person would."""

import re
import unicodedata
from difflib import SequenceMatcher
from functools import lru_cache

_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\W*$")


def plain(name: object) -> str:
    """A name reduced for comparing: in lower case, without spaces, punctuation, accents or a plural ending."""
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", str(name)).casefold()))
    return re.sub("ies$", "y", letters).removesuffix("s")


@lru_cache(maxsize=10_000)
def words(name: str) -> tuple[str, ...]:
    """The plain words of a name. `AnnualRent` has two."""
    parts = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", unicodedata.normalize("NFC", name))
    return tuple(filter(None, map(plain, parts)))


def without_unit(header: str) -> str:
    """`Demand (t)` is `Demand`."""
    return _UNIT.sub("", header)


def look_alike(given: str, name: str) -> bool:
    """Whether `given` may be `name` misspelt, or with a word added. A name that starts with _ never is."""
    if given.startswith("_") or len(name) < 4:
        return False
    one, other = plain(without_unit(given)), plain(name)
    close = SequenceMatcher(None, one, other).ratio() >= 0.8 or sorted(one) == sorted(other)
    return one != "state" and (close or (name != "status" and set(words(given)) >= set(words(name))))

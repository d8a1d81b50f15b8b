"""The units that a heading, a title or a cell states, and the factors between them, which come from Pint."""

import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

from workbench.core.tables import PERIODS, Column

CURRENCY_CODES = (
    "USD EUR GBP CHF JPY CNY RMB INR MYR SGD IDR THB VND PHP KRW AUD NZD CAD MXN BRL CLP ARS COP ZAR NGN KES EGP "
    "AED SAR IRR TRY RUB UAH PLN CZK HUF RON SEK NOK DKK HKD TWD PKR RM Rp Rs Fr kr Kr zł Kč Ft lei TL R руб грн 元 円"
)
CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[£¥₠-₿฿﷼]|(?:{'|'.join(CURRENCY_CODES.split())})\.?)"
_SAME_MONEY = {"€": "EUR", "£": "GBP", "US$": "$", "USD": "$", "RM": "MYR", "EURO": "EUR", "DOLLAR": "$"}

# By kind, each unit's name and then its other spellings. A plural needs no entry.
_SPELLINGS = {
    "mass": "t tonne ton mt, kg kilo kilogram kgs, g gram, lb pound lbs, oz ounce, quintal, stn, ltn",
    "volume": "litres litre liter l, m3 cbm, hl hectolitre, gal gallon, ft3 cuft",
    "count": "pallets pallet plt, cases case carton box boxes, units piece pcs pc, parcels parcel, TEU teu, m2 sqm",
    "load": "trucks truck truckload lorry ftl, containers container, shipments shipment load",
    "length": "km kilometre kilometer kms, mi mile mileage, m metre meter, ft feet, nmi",
    "time": "second s sec, minute min, hour h hr hourly, day d daily, week wk weekly, month mo mth monthly "
    "monatlich mensuel mensual, "
    "quarter qtr quarterly, year yr a pa annum annual annually yearly jährlich annuel anual",
}
_FOREIGN = {  # by unit, its names in the other languages whose headings are known
    "t": "tonnen tonelada tonnellate",
    "pallets": "palette paletten palet palety",
    "units": "stück stk pièce unité unidades",
    "minute": "minuten minuto minuti",
    "hour": "stunde stunden heure hora",
    "day": "tag tage jour día dia dag",
    "week": "woche wochen semaine semana",
    "month": "monat monate mois mes meses maand",
    "quarter": "quartal trimestre",
    "year": "jahr jahre an année año ano anno jaar rok",
}
_UNITS = {
    word: (kind, entry.split()[0])
    for kind, text in _SPELLINGS.items()
    for entry in text.split(",")
    for word in [*entry.lower().split(), *_FOREIGN.get(entry.split()[0], "").split()]
}
_PINT = {"t": "tonne", "m3": "m**3", "ft3": "ft**3", "quarter": "year / 4"}
_PINT |= {"quintal": "100 kg", "stn": "short_ton", "ltn": "long_ton"}
MULTIPLES = {
    1e3: "thousand k 000 tsd tausend millier tys",
    1e5: "lakh lac",
    1e6: "million mio mn mln millionen millone",
    1e7: "crore",
    1e9: "billion bn mrd",
}
_SCALES = {word: scale for scale, text in MULTIPLES.items() for word in text.split()}
# These are units only where a unit is expected.
_SHORT = {"s", "d", "a", "g", "l", "mo", "mt", "pc", "case", "second", *" ".join(_FOREIGN.values()).split()}
_WHOLES = {"unit", "site", "vehicle", "route", "trip", "order", "delivery", "stop", "drop", "visit", "period", "item"}
_WHOLES |= {"customer", "warehouse", "depot", "plant", "cost", "sale", "degree"}
_REWRITES = {
    r"(?i)\bp\. ?a\b\.?": "per year",
    r"(?i)\b(kph|kmh|kmph)\b": "km/h",
    r"(?i)\bmph\b": "mi/h",
    r"(?i)\btkm\b": "t km",
    r"(?i)\b(k?g|t)[ _]?co[2₂][ -]?(eq?)?\b": r"\1",
    r"(?i)co[2₂](eq?)?": "",
    r"(?i)\bcwt\b": "100 lb",
    r"(?i)\b(?:(s)hort|(l)ong) tons?\b": r"\1\2tn",
    r"(?i)\bnautical miles?\b": "nmi",
    r"(?i)\b(fortnight(ly)?|bi-?weekly)\b": "2 weeks",
    r"(?i)\b(half[- ]year(ly)?|semi-?annual(ly)?)\b": "6 months",
    r"\bpcm\b": "per month",
    r"\b([pP]ence\b|p(?=/| per ))": "0.01 GBP",
    r"\bMM? ?\$|\$ ?MM\b": "million $",
    r"\bK\$": "thousand $",
    r"(?i)\bkt\b": "1000 t",
    r"(?i)\bcubic met(re|er)s?\b": "m3",
    r"\b([kKmMT])(EUR|USD|GBP|CHF)\b": lambda found: f"{found[1].replace('T', 'k')} {found[2]}",
    r"(?<=\d)[,' ](?=000\b)": "",
    r"(?<=000)'?s\b": "",
    r"(?<=[a-z])(?=[A-Z])|_": " ",
}
_TOKEN = re.compile(r"[A-Z]{0,2}\$|(?:m|ft)[23]\b|[^\W\d]+|\d+(?:\.\d+)?(?:e[+-]?\d+)?|[^\w\s.,'’:;*?-]")
QUANTITIES = ("mass", "volume", "count", "load")
_KINDS = {"quantity": QUANTITIES, "money": ("money",), "length": ("length",), "carbon": ("mass",)}  # by slot


class Term(NamedTuple):
    """One unit in a heading. In `EUR/100 kg`, the second is kg, 100 times, and `per`."""

    kind: str
    name: str
    times: float = 1.0
    per: bool = False
    plain: bool = False  # a word in the running text, which may be meant otherwise

    def __str__(self) -> str:
        return self.name if self.times == 1 else f"{self.times:.12g} {self.name}"

    def ratio(self, target: "Term") -> float:
        """How many of the target make it. 0 if there is no conversion."""
        return factor(self.name, target.name) * self.times / target.times


class Stated(NamedTuple):
    terms: tuple[Term, ...]
    scale: float  # 1000 for `in thousands`, and 0.01 for `%`
    rest: tuple[str, ...]  # the other words


@lru_cache(maxsize=10_000)
def stated(text: str) -> Stated:
    """The units in a text. In brackets, and after `per` or `in`, short names count, and so do unknown plurals."""
    text = text[:300].replace("³", "3").replace("²", "2")
    for pattern, replacement in _REWRITES.items():
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    tokens = ["", *_TOKEN.findall(text), ""]
    terms, rest, scale, times, per, inside = [], [], 1.0, 1.0, False, False
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        word = token.lower()
        expected = inside or per or before.lower() == "in" or times != 1
        beside_money = _money(before) or _money(after)
        if token in "([)]|":
            inside, per = token in "([", False
        elif word in ("per", "/", "pro", "par", "por"):
            per = True
        elif multiple := _SCALES.get(word.removesuffix("s")) or (word == "m" and beside_money and not per and 1e6):
            times, scale = (times * multiple, scale) if per else (times, scale * multiple)
        elif token == "%":
            scale /= 100
        elif token[0].isdigit() and not re.fullmatch(r"(19|20)\d\d", token) and float(token) > 0:
            if _unit(after, True, inside, per) or after.lower().removesuffix("s") == "unit":
                times = float(token)
            elif float(token) in (1e3, 1e6) and expected | (before.lower() == "x") | bool(beside_money):
                scale *= float(token)
        elif per and word.removesuffix("s") in _WHOLES:
            rest.append(token)
            scale, times, per = scale / times, 1.0, False
        elif (unit := _unit(token, expected, inside, per)) and (word != "min" or expected or not after):
            terms.append(Term(*unit, times, per, not expected))
            times, per = 1.0, False
        elif token.isalpha():
            rest.append(token)
    return Stated(tuple(terms), scale, tuple(rest))


def _unit(token: str, expected: bool, inside: bool, per: bool) -> tuple[str, str] | None:
    word = token.lower()
    if code := _money(token):
        return "money", code
    if known := _UNITS.get(word) or (len(word) > 2 and _UNITS.get(word.removesuffix("s"))):
        unsure = word in _SHORT or known[0] == "load"
        return None if (unsure and not expected) or (word in ("a", "an") and not per) else known
    is_plural = inside and len(word) > 3 and re.search("[^su]s$", word) and word[:-1] not in _WHOLES
    return ("count", f"{word.removesuffix('s')}s") if word.isalpha() and (is_plural or per) else None


def _money(token: str) -> str:
    """Codes that are also words count only as they are usually written."""
    if token.lower() in ("cents", "¢"):  # of a currency that they do not name
        return "cents"
    common = token.upper().removesuffix("S") in ("EUR", "USD", "GBP", "EURO", "DOLLAR")
    if common or (token not in ("R", "Ft", "Fr") and re.fullmatch(CURRENCY, token)):
        return currency_code(token.upper().removesuffix("S") if common else token)
    return ""


def currency_code(sign: str) -> str:
    return _SAME_MONEY.get(sign, sign)


def time_unit(word: str) -> str | None:
    kind, name = _unit("min" if word == "m" else word, True, False, False) or ("", "")
    return name if kind == "time" else None


def slots(column: Column) -> dict[str, float]:
    """The power of each part of a column's unit. `money/quantity` gives 1 and -1."""
    parts = (part.partition("^") for part in (column.unit or "hour" * column.hours).split("/"))
    return {name: float(power or 1) * (-1 if at else 1) for at, (name, _, power) in enumerate(parts) if name}


def fitted(column: Column, terms: Iterable[Term]) -> tuple[dict[str, Term], list[Term]]:
    """The term for each part of the column's unit, and those that contradict it, such as a rent's `per pallet`."""
    found: dict[str, Term] = {}
    spare = []
    for term in sorted(terms, key=lambda term: term.plain):
        if term.name == "m" and "hour" in slots(column) and "length" not in slots(column):
            term = term._replace(kind="time", name="minute")
        if slot := next((slot for slot in _slots_for(column, term) if slot not in found), None):
            found[slot] = term
        elif term in found.values() or (term.kind == "count" and "quantity" in found and not term.per):
            continue  # it is said twice, or as in `pallet spaces`
        elif slots(column) and not term.plain and not (term.per and term.name in ("day", "trucks", "shipments")):
            spare.append(term)
    return found, spare


def _slots_for(column: Column, term: Term) -> Iterator[str]:
    for slot, power in slots(column).items():
        kinds = _KINDS.get(slot, ("time",))
        implies_per = term.kind != "time" or term.name in PERIODS or slot == "hour"  # as in `Annual rent`
        if term.kind in kinds and (not term.per if power > 0 else term.per or implies_per):
            yield slot


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    found = stated(f"({text})")
    known = all(term.name.lower() in _UNITS or term.kind == "money" for term in found.terms)
    wholes = all(word.lower() in _WHOLES for word in found.rest)
    is_id = re.fullmatch(r"[\d.]+|[A-Za-z]\d\d?", text) and text.lower() not in _UNITS  # such as S1, but not m3
    return bool(found.terms or found.scale != 1) and known and wholes and not is_id


@cache
def factor(source: str, target: str) -> float:
    """How many of the target make one of the source. 0 if there is no conversion, as between trucks and pallets."""
    if source == target:
        return 1.0
    kinds = {_UNITS.get(name, ("count",))[0] for name in (source, target)}
    if len(kinds) > 1 or kinds & {"count", "load"}:
        return 0.0
    one, other = (_registry()(_PINT.get(name, name)) for name in (source, target))
    return float((one / other).to("dimensionless").magnitude)


@cache
def _registry() -> Any:
    import pint  # slow to load, and most cases convert nothing

    return pint.UnitRegistry()

"""The shipments' dates as people write them, and the periods that they fall in."""

import pandas as pd

from workbench.core.validation.cells import as_text
from workbench.reading.answers import Dialogue
from workbench.reading.fields import Field

ISO = "%Y-%m-%d"
_EITHER_WAY = r"^(\d\d?)([./-])(\d\d?)[./-](\d{4}|\d\d)\b"
_ONE_WAY = r"\d{4}[./-]\d\d?[./-]\d|\d{8}$|\d\d?\W*[A-Za-z]{3,}\W+\d\d|[A-Za-z]{3,}\W+\d+\W+\d{4}"


def read_dates(item: Field, dialogue: Dialogue, needed: bool) -> None:
    """Write each date as 2024-01-31. The column's other cells say what 01/02/2024 is, or else an answer if `needed`."""
    text = as_text(item.cells)
    cells = pd.Series(text.unique())
    parts = cells.str.extract(_EITHER_WAY)
    year = parts[3].mask(parts[3].str.len() == 2, "20" + parts[3])
    orders = {
        order: pd.to_datetime(year + "-" + parts[month] + "-" + parts[day], format=ISO, errors="coerce")
        for order, day, month in (("day first", 0, 2), ("month first", 2, 0))
    }
    said = [days for order, days in orders.items() if item.answered and order in item.words]
    best, *other = said or sorted(orders.values(), key=lambda days: -days.count())
    is_dotted = parts[1].dropna().eq(".").all()  # then the day comes first in every country
    if other and best.count() == other[0].count() and not best.equals(other[0]) and not is_dotted:
        if not needed:
            return
        choices = [item.choice(f"The {order.replace(' ', ' comes ')}", order) for order in orders]
        item.ask(dialogue, "Nothing shows whether the day or the month comes first.", choices)
    plain = cells.where(cells.str.match(_ONE_WAY)).str.replace(r"[T ]\d\d?:.*", "", regex=True)
    rest = pd.to_datetime(plain, format="mixed", errors="coerce")
    item.cells = text.map(best.dt.strftime(ISO).fillna(rest.dt.strftime(ISO)).fillna(cells).set_axis(cells))


def days_of(cells: pd.Series) -> pd.Series:
    """Blank where a cell is no date."""
    return pd.to_datetime(cells.str[:10], format=ISO, errors="coerce")


def periods_of(days: pd.Series, period: str) -> pd.Series:
    """The number of each day's period, from 0. It is blank in a first or last period that was only touched."""
    if period in ("day", "week"):
        numbers = (days - days.min()).dt.days // (7 if period == "week" else 1)
    else:
        numbers = days.dt.to_period(period[0].upper()).astype("int64")
    worked = days.groupby(numbers).nunique()
    touched = [end for end in worked.index[[0, -1]] if worked[end] < worked.median() / 2]
    numbers = numbers.mask(numbers.isin(touched))
    return numbers - numbers.min()

"""Times and durations as people write them: 08:30, 2 pm, 45 min, or a spreadsheet's time. The product counts hours."""

import re

WINDOW = ("earliest", "latest")  # columns that hold times of day, not durations
PER_HOUR = {"h": 1.0, "min": 60.0, "s": 3600.0, "days": 1 / 24}
_UNIT = r"(?:(?P<h>h|hrs?|hours?)|(?P<min>m|mins?|minutes?)|(?P<s>s|secs?|seconds?)|(?P<days>d|days?))\.?"
_WITH_UNIT = re.compile(rf"(?P<number>-?[0-9.,]+) ?{_UNIT}", re.IGNORECASE)
_HEADING = re.compile(rf".*[(\[_ ](?:in )?{_UNIT}[)\]]?\W*", re.IGNORECASE)
_CLOCK = re.compile(
    r"(?:(?P<days>[0-9]{1,4}) days?,? )?(?P<hours>[0-9]{1,4})"
    r"(?:[:h] ?(?P<minutes>[0-5][0-9])(?::(?P<seconds>[0-5][0-9](?:\.[0-9]+)?))?)? ?(?:(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE,
)


def split_time(text: str) -> tuple[str, float]:
    """A cell's number, and how many of that make an hour. Any other text comes back as it is."""
    if found := _WITH_UNIT.fullmatch(text):
        return found["number"], PER_HOUR[str(found.lastgroup)]
    clock = _CLOCK.fullmatch(text)
    if not clock or not (clock["minutes"] or clock["half"]) or (clock["half"] and int(clock["hours"]) > 12):
        return text, 1.0
    days, hours, minutes, seconds = (float(clock[part] or 0) for part in ("days", "hours", "minutes", "seconds"))
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].lower() == "p")
    return str(round(((days * 24 + hours) * 60 + minutes) * 60 + seconds)), 3600.0


def heading_unit(heading: str) -> str | None:
    """The key of `PER_HOUR` that a heading such as `Service time (min)` names."""
    found = _HEADING.fullmatch(heading)
    return found.lastgroup if found else None


def in_unit(cell: object, unit: str) -> object:
    """A cell from under a heading with this unit, made to say the same by itself."""
    if isinstance(cell, str):
        return f"{cell.strip()} {unit}" if re.fullmatch(r"\s*-?[0-9.,]+\s*", cell) else cell
    return cell / PER_HOUR[unit] if isinstance(cell, int | float) and not isinstance(cell, bool) else cell


def clock_text(hours: float) -> str:
    """8.5 is 08:30."""
    return "{:02d}:{:02d}".format(*divmod(round(60 * hours), 60))

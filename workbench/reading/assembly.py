"""Put the parts of each table together: rows below rows, columns beside their keys, and order lines added up."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from workbench.core.case import Model
from workbench.core.errors import Choice, Finding
from workbench.core.tables import TEXT, Column, Table, folded
from workbench.core.validation.cases import repeats, unknown_ids
from workbench.core.validation.cells import as_text, checked_column
from workbench.reading.answers import Dialogue
from workbench.reading.meanings import vocabulary as known
from workbench.reading.meanings.columns import Part
from workbench.reading.meanings.pairs import Matrix
from workbench.reading.meanings.words import says

APART = 10**12  # between the row numbers of a table's parts
COORDINATES = ("lat", "lon", "x", "y")
VARIANTS = ("product", "period")


@dataclass
class Assembly:
    """The tables of a case under the model's names. `locate` says where a finding about them is in the user's files."""

    model: Model
    given: Mapping[Part, pd.DataFrame]
    dialogue: Dialogue
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    reported: set[tuple[str | None, str | None]] = field(default_factory=set)  # columns checked before they were joined

    def __post_init__(self) -> None:
        self.bases = {
            table.name: found
            for table in self.model.tables
            if (found := [part for part in self.given if part.table.name == table.name and not part.joined])
        }
        for name, parts in self.bases.items():
            frames = [self._with_ids(part, self.given[part]) for part in parts]
            self.frames[name] = (
                frames[0]
                if len(frames) == 1
                else pd.concat(frame.set_axis(frame.index + at * APART) for at, frame in enumerate(frames))
            )
        _restore_ids(self.model, self.frames)
        for part in (part for part in self.given if part.joined):
            (self._join_pairs if part.table.holds_pairs else self._join)(part, self.given[part])
        if "customers" in self.bases and {"id", "demand"} <= set(self.frames["customers"]):
            self._split_lines(self.bases["customers"][0])
        if "demand" in self.bases and {"customer", "quantity"} <= set(lines := self.frames["demand"]):
            self.frames["demand"] = self._added_up(self.bases["demand"][0], lines, "quantity")
        self.frames = {name: frame.filter(self.model.table(name).names) for name, frame in self.frames.items()}

    def locate(self, finding: Finding) -> Finding:
        table = "outbound" if finding.table == "direct" and "direct" not in self.bases else finding.table or ""
        if finding.row is None or table not in self.bases:
            return finding
        at, row = divmod(finding.row, APART)
        part, finding = self.bases[table][at], replace(finding, row=row)
        return part.locate(finding) if isinstance(part, Matrix) else finding

    def _with_ids(self, part: Part, frame: pd.DataFrame) -> pd.DataFrame:
        """Towns serve as names, names as ids, and row numbers where there is nothing else.

        Without coordinates, a column Location holds towns. With them, a lone column of towns holds mere names.
        """
        table, notes = part.table, self.dialogue.notes
        if "id" not in table.names or part.joined:
            return frame
        if "id" in frame and any(other.block is part.block and other.table.name == "shipments" for other in self.given):
            frame = frame.drop_duplicates().replace("", None)  # a place may be on only some of its lines
            first = frame.groupby("id").transform("first")
            frame = frame.fillna(first).assign(**first.filter(["name"])).dropna(subset="id").drop_duplicates()
        placed = frame.filter(["town", *COORDINATES]).columns.size or any(
            other.joined and other.table.name == table.name for other in self.given
        )
        if (
            "town" in table.names
            and "name" in frame
            and not placed
            and folded(part.block.header[part.columns["name"]]) in ("location", "place")
        ):
            frame = frame.assign(town=frame["name"])
        where = frame.filter(["town"] if "id" in frame else ["town", "region", "country"])
        if "name" not in frame and where.columns.size:
            frame = frame.assign(name=(names := as_text(where.iloc[:, 0])))
            if (
                "id" not in frame
                and table.key
                and "town" in frame
                and "demand" in frame
                and not frame.columns.isin(VARIANTS).any()
                and not names.is_unique
            ):
                notes.append(f"{table.name}: there is no id column, and a town is in several rows. Each is a place.")
                numbers = (names.groupby(names).cumcount() + 1).astype(TEXT)
                frame["id"] = names.mask(names.duplicated() & names.ne(""), names + " " + numbers)
            if any(name in frame and frame[name].notna().all() for name in ("lat", "x")):
                frame = frame.drop(columns=where.columns[0])
        if "id" not in frame and len(frame):
            notes.append(
                f"{table.name}: there is no id column, so the {'names' if 'name' in frame else 'rows'} serve as ids."
            )
            frame = frame.assign(
                id=frame["name"] if "name" in frame else [f"{table.name} row {row}" for row in frame.index]
            )
        idle = [] if "town" in frame else ["region"] if "postcode" in frame else ["region", "country"]
        return frame.drop(columns=idle, errors="ignore")

    def _checked(self, part: Part, frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        """Check columns while their rows still have the user's numbers."""
        frame = frame.copy()
        for name in names:
            frame[name], findings = checked_column(part.block.name, part.table.column(name), frame[name])
            self.dialogue.findings += [
                part.locate(item) if isinstance(part, Matrix) and item.row else item for item in findings
            ]
            self.reported |= {(part.table.name, name) for _ in findings}
        return frame

    def _join(self, part: Part, given: pd.DataFrame) -> None:
        """Give a table's rows the columns that another block holds for their ids."""
        name, homes = part.table.name, [other.table.name for other in self.given if other.block is part.block]
        if "id" not in (base := self.frames[name]):
            return
        ids = as_text(base["id"])
        known_ids = {key: key for home in homes for key in as_text(self.frames[home].get("id", ids))}
        named = _ids_by_name(self.frames, tuple(homes)) | known_ids
        keys = as_text(given["id"]).map(lambda key: named.get(key) or named.get(_twin(key), key))
        given = given.assign(id=keys)
        if not keys.is_unique and base.columns.isin(["town", "postcode", *COORDINATES]).any():
            given = given.drop(columns="postcode", errors="ignore")  # of each order, not of the place
        if homes[0] == name:
            given = self._checked(part, given, ["id"])
            ends = Column("id", "", refers=tuple(homes))
            self.dialogue.findings += unknown_ids(part.block.name, ends, given["id"], list(known_ids), {})[1]
        given = self._checked(part, given[given["id"].isin(ids)], [column for column in given if column != "id"])
        if "demand" in given:
            given = self._lines(part, given)
        if given["id"].duplicated().any() and not given.drop_duplicates()["id"].is_unique:
            self.dialogue.findings += repeats(Table(part.block.name, "", ()), given)[1]
        by_id = given.drop_duplicates("id").set_index("id")
        added = {column: ids.map(by_id[column]) for column in by_id}
        if "demand" in added and (idle := ~ids.isin(by_id.index)).any() and _are_lines(part):
            self.dialogue.notes.append(
                f"{idle.sum():,} of the {name} are not in '{part.block.name}', so their demand is 0."
            )
            added["demand"] = added["demand"].mask(idle, 0.0)
        self.frames[name] = base.assign(**added)

    def _join_pairs(self, part: Part, given: pd.DataFrame) -> None:
        """Driving times beside distances. A pair that has only one of the two is reported as a blank."""
        key, name = list(part.table.key), part.table.name
        if name not in self.frames or not set(key) <= set(given) & set(self.frames[name]):
            problem = "It holds times, but no table gives the distances."
            self.dialogue.ask(problem, part.block.name, None, [Choice("Leave it out", {part.block.name: "ignore"})])
            return
        given = self._checked(part, given, list(given))
        self.dialogue.findings += [] if isinstance(part, Matrix) else repeats(part.table, given)[1]
        times = given.drop_duplicates(key).set_index(key)["time"]
        pairs = [as_text(self.frames[name][end]) for end in key]
        there, back = (times.reindex(pd.MultiIndex.from_arrays(ends)).to_numpy() for ends in (pairs, pairs[::-1]))
        self.frames[name] = self.frames[name].assign(time=pd.Series(there).fillna(pd.Series(back)).to_numpy())

    def _split_lines(self, part: Part) -> None:
        """A table of customers that has a row for each order, product or period."""
        frame = self.frames["customers"]
        if "demand" in part.columns and not (as_text(frame["id"]).is_unique and not frame.columns.isin(VARIANTS).any()):
            ids = as_text(frame["id"])
            own = frame.drop(columns=["demand", *VARIANTS], errors="ignore").assign(id=ids)
            first = own.replace("", None).groupby(ids.to_numpy()).transform("first")
            labels = ["name", "postcode"] if own.columns.isin(["town", *COORDINATES]).any() else ["name"]
            differs = (own.replace("", None).notna() & own.ne(first)).drop(columns=labels, errors="ignore").any(
                axis=1
            ) | ids.eq("")
            if not differs.any() or frame.columns.isin(VARIANTS).any() or _are_lines(part):
                lines = self._lines(part, frame.filter(["id", *VARIANTS, "demand"]).assign(id=ids)[~differs])
                demand = (
                    {"demand": ids.map(lines.groupby("id")["demand"].first()).where(~differs, frame["demand"])}
                    if "demand" in lines
                    else {}
                )
                self.frames["customers"] = own.where(differs, first, axis=0).assign(**demand)[
                    ~ids.duplicated() | differs
                ]

    def _lines(self, part: Part, lines: pd.DataFrame) -> pd.DataFrame:
        """One row for each customer. Demand by product or period goes to the table demand."""
        variants = [name for name in VARIANTS if name in lines]
        needed = any(
            f"{name}s" in self.frames or name in frame
            for name in variants
            for table, frame in self.frames.items()
            if table != "customers"
        )
        if not variants or (lines["id"].is_unique and not needed):  # the column just describes the customer
            return self._added_up(part, lines.drop(columns=variants), "demand")
        demand = self._added_up(part, lines[["id", *variants, "demand"]], "demand")
        self.frames["demand"] = demand.rename(columns={"id": "customer", "demand": "quantity"})
        self.dialogue.notes.append(
            f"'{part.block.name}' has a row for each {' and '.join(variants)}, so it gives the table demand."
        )
        return lines.drop(columns=[*variants, "demand"])

    def _added_up(self, part: Part, lines: pd.DataFrame, amount: str) -> pd.DataFrame:
        """Repeated keys are added up where the words say that the rows are orders, or the user does."""
        keys = [as_text(lines[name]) for name in ("id", "customer", *VARIANTS) if name in lines]
        repeated = pd.concat(keys, axis=1).duplicated()
        if not repeated.any():
            return lines
        at = part.columns[amount]
        if at not in part.answers and not _are_lines(part):
            row, choices = (
                repeated.idxmax(),
                (Choice("Correct the file"), Choice("Add up such rows", {part.key(at): amount})),
            )
            problem = "The id is repeated, and nothing says that its rows are to be added up."
            self.dialogue.findings.append(
                Finding(
                    problem,
                    "",
                    part.table.name,
                    int(row % APART),
                    str(keys[0].name),
                    keys[0][row],
                    kind="question",
                    choices=choices,
                )
            )
        lines = self._checked(part, lines, [] if part.joined else [amount])
        self.dialogue.notes.append(
            f"'{part.block.name}': its {len(lines):,} rows are added up to {(~repeated).sum():,}."
        )
        lines[amount] = lines[amount].groupby(keys).transform("sum")
        return lines.drop_duplicates([name for name in lines if name != amount])


def _are_lines(part: Part) -> bool:
    unread = (heading for at, heading in part.block.header.items() if at not in part.columns.values())
    return any(says(text, known.LINE_WORDS) for text in (*part.block.names, *unread))


def _restore_ids(model: Model, frames: dict[str, pd.DataFrame]) -> None:
    """Turn the id 12.0 back into 12, unless the table has ids such as 12.1, or 12 itself; and a name into its id."""
    known_ids: dict[str, set[str]] = {}
    for table in (table for table in model.tables if table.name in frames):
        frame = frames[table.name]
        for column in table.columns:
            if column.kind != "id" or column.name not in frame or frame[column.name].dtype.kind == "M":
                continue
            ids = set((given := as_text(frame[column.name].drop_duplicates())).to_numpy(object))
            if column.refers:
                homes = {key for name in column.refers for key in known_ids.get(name, ())}
                renamed = {key: twin for key in ids - homes if (twin := _twin(key)) in homes}
                if strangers := ids - homes - renamed.keys():
                    renamed |= {
                        name: key for name, key in _ids_by_name(frames, column.refers).items() if name in strangers
                    }
            else:
                decimals = {key: _twin(key) for key in given[given.str.fullmatch(r"[0-9]+[.,][0-9]+")]}
                renamed = {} if any(twin in ids or not twin.isdigit() for twin in decimals.values()) else decimals
                known_ids[table.name] = ids - renamed.keys() | set(renamed.values())
            if renamed:
                text = as_text(frame[column.name])
                frames[table.name] = frame = frame.assign(**{column.name: text.map(renamed).fillna(text)})


def _ids_by_name(frames: Mapping[str, pd.DataFrame], tables: tuple[str, ...]) -> dict[str, str]:
    """The id for each name that just one place has."""
    named = [frames[table] for table in tables if {"id", "name"} <= set(frames.get(table, ()))]
    places = {pair for frame in named for pair in zip(as_text(frame["name"]), as_text(frame["id"]), strict=True)}
    counts = Counter(name for name, _ in places)
    return {name: key for name, key in places if name and counts[name] == 1}


def _twin(key: str) -> str:
    """12 for 12.0, and 12.0 for 12."""
    return f"{key}.0" if key.isdigit() else re.sub(r"^(0|[1-9][0-9]*)[.,]0+$", r"\1", key)

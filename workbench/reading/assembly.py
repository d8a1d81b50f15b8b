"""Put the parts of each table together: rows below rows, columns beside their keys, and order lines added up."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from workbench.core.case import Model
from workbench.core.errors import Choice, Finding
from workbench.core.tables import COORDINATES, TEXT, Column, Table, folded
from workbench.core.validation.cases import repeats, unknown_ids
from workbench.core.validation.cells import as_text, checked_column
from workbench.reading.answers import Dialogue, leave_out, question
from workbench.reading.meanings import vocabulary as known
from workbench.reading.meanings.columns import Part
from workbench.reading.meanings.pairs import Matrix
from workbench.reading.meanings.words import says

APART = 10**12  # between the row numbers of a table's parts
VARIANTS = ("product", "period")


class Assembly:
    """The `frames` of a case under the model's names. `locate` says where a finding about them is in the files."""

    def __init__(self, model: Model, given: Mapping[Part, pd.DataFrame], dialogue: Dialogue) -> None:
        self.given, self.dialogue = given, dialogue
        self.reported: set[tuple[str | None, str | None]] = set()  # columns with mistakes from before they were joined
        self.bases: dict[str, list[Part]] = {}  # the parts that give each table its rows
        self.frames: dict[str, pd.DataFrame] = {}
        for name in (table.name for table in model.tables):
            if parts := [part for part in given if part.table.name == name and not part.joined]:
                frames = [self._with_ids(part) if "id" in part.table.names else given[part] for part in parts]
                self.bases[name] = parts
                self.frames[name] = pd.concat(
                    frame.set_axis(frame.index + at * APART) for at, frame in enumerate(frames)
                )
        self._restore_ids(model)
        for part in (part for part in given if part.joined):
            (self._join_times if part.table.holds_pairs else self._join)(part, given[part])
        if "customers" in self.bases and "demand" in self.bases["customers"][0].columns:
            self._split_lines(self.bases["customers"][0])
        if "demand" in self.bases and {"customer", "quantity"} <= set(lines := self.frames["demand"]):
            self.frames["demand"] = self._added_up(self.bases["demand"][0], lines, "quantity")
        self.frames = {name: frame.filter(model.table(name).names) for name, frame in self.frames.items()}

    def locate(self, finding: Finding) -> Finding:
        table = "outbound" if finding.table == "direct" and "direct" not in self.bases else finding.table or ""
        if finding.row is None or table not in self.bases:
            return finding
        at, row = divmod(finding.row, APART)
        return self.bases[table][at].locate(replace(finding, row=row))

    def _homes(self, part: Part) -> list[str]:
        """The tables that the part's block is read as."""
        return [other.table.name for other in self.given if other.block is part.block]

    def _with_ids(self, part: Part) -> pd.DataFrame:
        """Names serve as ids, and row numbers where there is nothing else."""
        frame, table = self.given[part], part.table.name
        if "id" in frame and "shipments" in self._homes(part):
            frame = frame.drop_duplicates().replace("", None)  # a place may be on only some of its lines
            first = frame.groupby("id").transform("first")
            frame = frame.fillna(first).assign(**first.filter(["name"])).dropna(subset="id").drop_duplicates()
        frame = self._with_names(part, frame)
        if "id" not in frame and len(frame):
            source = "names" if "name" in frame else "rows"
            self.dialogue.note(f"{table}: there is no id column, so the {source} serve as ids.")
            frame = frame.assign(id=frame.get("name", [f"{table} row {row}" for row in frame.index]))
        idle = [] if "town" in frame else ["region"] if "postcode" in frame else ["region", "country"]
        return frame.drop(columns=idle, errors="ignore")

    def _with_names(self, part: Part, frame: pd.DataFrame) -> pd.DataFrame:
        """Without coordinates, a column Location holds towns. Towns serve as names, and are no more beside them."""
        table = part.table
        if "name" in frame:
            joined = any(other.joined and other.table.name == table.name for other in self.given)
            is_place = folded(part.block.header[part.columns["name"]]) in ("location", "place")
            if is_place and "town" in table.names and not joined and not _has(frame, "town", *COORDINATES):
                return frame.assign(town=frame["name"])
            return frame
        where = frame.filter(["town"] if "id" in frame else ["town", "region", "country"]).columns
        if where.empty:
            return frame
        names = as_text(frame[where[0]])
        frame = frame.assign(name=names)
        if table.key and {"town", "demand"} <= set(frame) and not _has(frame, "id", *VARIANTS) and not names.is_unique:
            self.dialogue.note(f"{table.name}: there is no id column, and a town is in several rows. Each is a place.")
            numbers = (names.groupby(names).cumcount() + 1).astype(TEXT)
            frame["id"] = names.mask(names.duplicated() & names.ne(""), names + " " + numbers)
        return frame.drop(columns=where[0]) if frame.filter(["lat", "x"]).notna().all().any() else frame

    def _restore_ids(self, model: Model) -> None:
        """Turn the id 12.0 back into 12, unless the table has 12 or ids such as 12.1; and a name into its id."""
        own: dict[str, set[str]] = {}
        for table, frame in self.frames.items():
            for column in model.table(table).columns:
                if column.kind != "id" or column.name not in frame or frame[column.name].dtype.kind == "M":
                    continue
                given = as_text(frame[column.name].drop_duplicates())
                ids = set(given.to_numpy(object))
                if column.refers:
                    homes = {key for name in column.refers for key in own.get(name, ())}
                    by_name = self._ids_by_name(column.refers) if ids - homes else {}
                    renamed = {key: by_name[key] for key in ids - homes if key in by_name}
                    renamed |= {key: _twin(key) for key in ids - homes if _twin(key) in homes}
                else:
                    decimals = {key: _twin(key) for key in given[given.str.fullmatch(r"[0-9]+[.,][0-9]+")]}
                    renamed = {} if any(twin in ids or not twin.isdigit() for twin in decimals.values()) else decimals
                    own[table] = (ids - renamed.keys()) | set(renamed.values())
                if renamed:
                    text = as_text(frame[column.name])
                    self.frames[table] = frame = frame.assign(**{column.name: text.map(renamed).fillna(text)})

    def _ids_by_name(self, tables: Iterable[str]) -> dict[str, str]:
        """The id for each name that just one place has."""
        named = [self.frames[table] for table in tables if {"id", "name"} <= set(self.frames.get(table, ()))]
        places = {pair for frame in named for pair in zip(as_text(frame["name"]), as_text(frame["id"]), strict=True)}
        counts = Counter(name for name, _ in places)
        return {name: key for name, key in places if name and counts[name] == 1}

    def _checked(self, part: Part, frame: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
        """Check columns while their rows still have the user's numbers."""
        frame = frame.copy()
        for name in names:
            frame[name], findings = checked_column(part.block.name, part.table.column(name), frame[name])
            self.dialogue.report(*map(part.locate, findings))
            if findings:
                self.reported.add((part.table.name, name))
        return frame

    def _join(self, part: Part, given: pd.DataFrame) -> None:
        """Give a table's rows the columns that another block holds for their ids."""
        name, homes, base = part.table.name, self._homes(part), self.frames[part.table.name]
        if "id" not in base:
            return
        ids = as_text(base["id"])
        own = {key: key for home in homes for key in as_text(self.frames[home].get("id", ids))}
        meant = self._ids_by_name(homes) | own
        given = given.assign(id=as_text(given["id"]).map(lambda key: meant.get(key) or meant.get(_twin(key), key)))
        if not given["id"].is_unique and _has(base, "town", "postcode", *COORDINATES):
            given = given.drop(columns="postcode", errors="ignore")  # of each order, not of the place
        if name == homes[0]:  # a block that serves several tables has its ids checked once
            given = self._checked(part, given, ["id"])
            key = Column("id", "", refers=tuple(homes))
            self.dialogue.report(*unknown_ids(part.block.name, key, given["id"], list(own), {})[1])
        given = self._checked(part, given[given["id"].isin(ids)], given.columns.drop("id"))
        if "demand" in given:
            given = self._lines(part, given)
        if not given.drop_duplicates()["id"].is_unique:
            self.dialogue.report(*repeats(Table(part.block.name, "", ()), given)[1])
        by_id = given.drop_duplicates("id").set_index("id")
        added, idle = {column: ids.map(by_id[column]) for column in by_id}, ~ids.isin(by_id.index)
        if "demand" in added and idle.any() and _are_lines(part):
            self.dialogue.note(f"{idle.sum():,} of the {name} are not in '{part.block.name}', so their demand is 0.")
            added["demand"] = added["demand"].mask(idle, 0.0)
        self.frames[name] = base.assign(**added)

    def _join_times(self, part: Part, given: pd.DataFrame) -> None:
        """Driving times beside distances. A pair that has only one of the two is reported as a blank."""
        key, name = list(part.table.key), part.table.name
        if not set(key) <= set(given) & set(self.frames.get(name, ())):
            problem = "It holds times, but no table gives the distances."
            self.dialogue.report(question(problem, part.block.name, None, [leave_out(part.block.name)]))
            return
        given = self._checked(part, given, given.columns)
        if not isinstance(part, Matrix):
            self.dialogue.report(*repeats(part.table, given)[1])
        times = given.drop_duplicates(key).set_index(key)["time"]
        pairs = [as_text(self.frames[name][end]) for end in key]
        there, back = (times.reindex(pd.MultiIndex.from_arrays(ends)).to_numpy() for ends in (pairs, pairs[::-1]))
        self.frames[name] = self.frames[name].assign(time=pd.Series(there).fillna(pd.Series(back)).to_numpy())

    def _split_lines(self, part: Part) -> None:
        """A table of customers that has a row for each order, product or period.

        A row that contradicts its customer's first stays as it is, and is reported as a repeated id.
        """
        frame = self.frames["customers"]
        if "id" not in frame or ((ids := as_text(frame["id"])).is_unique and not _has(frame, *VARIANTS)):
            return
        own = frame.drop(columns=["demand", *VARIANTS], errors="ignore").assign(id=ids)
        filled = own.replace("", None)
        first = filled.groupby(ids.to_numpy()).transform("first")
        labels = ["name", "postcode"] if _has(own, "town", *COORDINATES) else ["name"]
        differs = (filled.notna() & own.ne(first)).drop(columns=labels, errors="ignore").any(axis=1) | ids.eq("")
        if differs.any() and not _has(frame, *VARIANTS) and not _are_lines(part):
            return
        lines = self._lines(part, frame.filter(["id", *VARIANTS, "demand"]).assign(id=ids)[~differs])
        places = own.where(differs, first, axis=0)
        if "demand" in lines:
            places["demand"] = ids.map(lines.groupby("id")["demand"].first()).where(~differs, frame["demand"])
        self.frames["customers"] = places[~ids.duplicated() | differs]

    def _lines(self, part: Part, lines: pd.DataFrame) -> pd.DataFrame:
        """One row for each customer. Demand by product or period goes to the table demand."""
        variants = [name for name in VARIANTS if name in lines]
        others = [frame for table, frame in self.frames.items() if table != "customers"]
        needed = any(f"{name}s" in self.frames or name in frame for name in variants for frame in others)
        if not variants or (lines["id"].is_unique and not needed):  # the column just describes the customer
            return self._added_up(part, lines.drop(columns=variants), "demand")
        demand = self._added_up(part, lines[["id", *variants, "demand"]], "demand")
        self.frames["demand"] = demand.rename(columns={"id": "customer", "demand": "quantity"})
        each = " and ".join(variants)
        self.dialogue.note(f"'{part.block.name}' has a row for each {each}, so it gives the table demand.")
        return lines.drop(columns=[*variants, "demand"])

    def _added_up(self, part: Part, lines: pd.DataFrame, amount: str) -> pd.DataFrame:
        """Repeated keys are added up where the words say that the rows are orders, or the user does."""
        keys = [as_text(lines[name]) for name in ("id", "customer", *VARIANTS) if name in lines]
        repeated = pd.concat(keys, axis=1).duplicated()
        if not repeated.any():
            return lines
        at, row = part.columns[amount], repeated.idxmax()
        if at not in part.answers and not _are_lines(part):
            choices = Choice("Correct the file"), Choice("Add up such rows", {part.block.key(at): amount})
            problem = "The id is repeated, and nothing says that its rows are to be added up."
            asked = question(problem, part.table.name, keys[0].name, choices, row=int(row % APART), value=keys[0][row])
            self.dialogue.report(asked)
        lines = self._checked(part, lines, [] if part.joined else [amount])
        self.dialogue.note(f"'{part.block.name}': its {len(lines):,} rows are added up to {(~repeated).sum():,}.")
        lines[amount] = lines[amount].groupby(keys).transform("sum")
        return lines.drop_duplicates([name for name in lines if name != amount])


def _has(frame: pd.DataFrame, *names: str) -> bool:
    """Whether it has any of these columns."""
    return any(name in frame for name in names)


def _are_lines(part: Part) -> bool:
    """Whether the block's name, or a heading that is not read, says that its rows are orders."""
    unread = (heading for at, heading in part.block.header.items() if at not in part.columns.values())
    return any(says(text, known.LINE_WORDS) for text in (*part.block.names, *unread))


def _twin(key: str) -> str:
    """12 for 12.0, and 12.0 for 12."""
    return f"{key}.0" if key.isdigit() else re.sub(r"^(0|[1-9][0-9]*)[.,]0+$", r"\1", key)

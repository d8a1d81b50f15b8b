"""`workbench history`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from textwrap import shorten
from typing import Annotated, Any

import typer

from workbench.cli import solve
from workbench.cli.options import JsonOption, print_json, print_table, say, warn
from workbench.cli.studies import Scheduler, Workers, run_and_show, show_study
from workbench.core.errors import InputError

FORMAT = 1
USUAL_ROWS = 20
OUTCOME_WIDTH = 150


class Action(StrEnum):
    list = "list"
    show = "show"
    compare = "compare"
    resume = "resume"
    delete = "delete"


USAGE = {
    Action.list: "list [--limit N]",
    Action.show: "show ID [--output FILE] [--save-case PATH]",
    Action.compare: "compare ID ID",
    Action.resume: "resume ID [--workers N] [--scheduler ADDRESS] [--output FILE]",
    Action.delete: "delete ID...",
}


def history(
    action: Annotated[Action, typer.Argument(metavar="ACTION", help="What to do.")] = Action.list,
    ids: Annotated[list[int] | None, typer.Argument(metavar="ID", help="Entries, as the list numbers them.")] = None,
    limit: Annotated[
        int | None, typer.Option(min=1, help=f"How many to list: {USUAL_ROWS}, or with --json all.")
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the run or study; see solve.")] = None,
    save_case: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Save the case as it then was: .xlsx, .zip or a folder.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: JsonOption = False,
) -> None:
    """List the stored runs and studies, show one, compare two, resume an unfinished study, or delete some."""
    ids = ids or []
    given = {"limit": limit, "output": output, "save-case": save_case, "workers": workers, "scheduler": scheduler}
    _check_usage(action, ids, [name for name, value in given.items() if value is not None])
    if action == Action.list:
        _list(limit, as_json)
    elif action == Action.show:
        _show(ids[0], output, save_case, as_json)
    elif action == Action.compare:
        _compare(ids, as_json)
    elif action == Action.resume:
        _resume(ids[0], workers, scheduler, output, as_json)
    else:
        _delete(ids, as_json)


def _check_usage(action: Action, ids: list[int], options: list[str]) -> None:
    usage = USAGE[action]
    counted = bool(ids) if "ID..." in usage else len(ids) == usage.count(" ID")
    if not counted or any(f"--{option} " not in usage for option in options):
        raise InputError(f"Write it as: workbench history {usage}")


def _list(limit: int | None, as_json: bool) -> None:
    from workbench.studies.history import listing
    from workbench.studies.store.database import store_path
    from workbench.studies.store.entries import entries

    stored = entries()
    if as_json:
        _print_json(store=str(store_path()), entries=stored.iloc[:limit])
    elif stored.empty:
        say(f"Nothing is stored yet in {store_path()}. Each solve and each study will be.")
    else:
        shown = listing(stored.head(limit or USUAL_ROWS))
        say(f"The newest {len(shown):,} of {len(stored):,} in {store_path()}", "bold")
        width = len(str(shown["id"].max()))
        for row in shown.itertuples():
            say(f"{row.id:>{width}}  {row.when}  {row.what} on {row.case}")
            say(f"{'':>{width}}  {shorten(row.outcome, OUTCOME_WIDTH, placeholder='…')}", "dim")


def _show(id: int, output: Path | None, save_case: Path | None, as_json: bool) -> None:
    from workbench.core.result import Result
    from workbench.export.saving import save, spare_cases
    from workbench.studies.history import reopen

    item = reopen(id)
    if save_case:
        spare_cases(save_case.expanduser(), [item.case] if isinstance(item, Result) else item.cases)
    if save_case and not isinstance(item, Result) and len(item.cases) > 1:
        warn(f"The study has {len(item.cases)} cases; the first, {item.case.name}, is saved.")
    for value, path in ((item, output), (item.case, save_case)):
        if path:
            warn(f"Saved {save(value, path)}")
    if not isinstance(item, Result):
        show_study(item, as_json)
        if not (item.finished or as_json):
            say(f"To finish it: workbench history resume {id}")
        return
    solve.show(item, as_json)
    if not as_json:
        from workbench.export.code import recipe

        steps = recipe(item)
        say("\nTo repeat the run:", "bold")
        if steps.case_file:
            say(f"workbench history show {id} --save-case {steps.case_file}")
        say("\n".join([steps.command, *steps.cautions]))


def _compare(ids: list[int], as_json: bool) -> None:
    from workbench.core.result import Result
    from workbench.studies.history import contrast, reopen, share_places
    from workbench.studies.scenarios.changes import changes

    first, second = map(reopen, ids)
    tables = {"differences": contrast(first, second)}
    if isinstance(first, Result) and isinstance(second, Result) and share_places(first.case, second.case):
        tables["changes"] = changes(first, second)
    if as_json:
        _print_json(ids=ids, **tables)
        return
    differences = tables["differences"].rename(columns={"first": f"first ({ids[0]})", "second": f"second ({ids[1]})"})
    print_table(differences, f"Entries {ids[0]} and {ids[1]}", len(differences))
    if "changes" in tables and tables["changes"].empty:
        say("\nBoth plans open the same sites, and serve each place from the same ones.")
    elif "changes" in tables:
        print_table(tables["changes"], "From the first plan to the second")


def _resume(id: int, workers: int | None, scheduler: str | None, output: Path | None, as_json: bool) -> None:
    from workbench.core.result import Result
    from workbench.studies.history import reopen

    study = reopen(id)
    if isinstance(study, Result):
        raise InputError(f"Entry {id} is a single run; only a study resumes. `workbench history show {id}` repeats it.")
    if study.finished:
        warn(f"Study {id} is finished already.")
        show_study(study, as_json, output)
    else:
        run_and_show(study, workers, scheduler, False, as_json, output)


def _delete(ids: list[int], as_json: bool) -> None:
    from workbench.studies.store.entries import delete, entries

    ids = list(dict.fromkeys(ids))
    if unknown := sorted(set(ids) - set(entries()["id"])):
        raise InputError(f"The store has no entry {', '.join(map(str, unknown))}, so nothing was deleted.")
    for id in ids:
        delete(id)
    if as_json:
        _print_json(deleted=ids)
    else:
        say(f"Deleted {', '.join(map(str, ids))}.")


def _print_json(**data: Any) -> None:
    from workbench.studies.study import plain

    print_json(plain({"format": FORMAT, **data}))


COMMANDS = {"history": history}

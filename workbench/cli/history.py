"""`workbench history`."""

from pathlib import Path
from textwrap import shorten
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from workbench.cli import solve
from workbench.cli.options import JsonOption, print_json, print_table, say, warn
from workbench.cli.studies import Scheduler, Workers, run_and_show, show_study
from workbench.core.errors import InputError

FORMAT = 1
USUAL_ROWS = 20
OUTCOME_WIDTH = 150


Id = Annotated[int, typer.Argument(metavar="ID", help="An entry, as the list numbers them.")]
Limit = Annotated[int | None, typer.Option(min=1, help=f"How many to list: {USUAL_ROWS}, or with --json all.")]
Output = Annotated[Path | None, typer.Option(metavar="FILE", help="Save the run or study; see solve.")]
CasePath = Annotated[Path | None, typer.Option(metavar="PATH", help="Save its case as .xlsx, .zip or a folder.")]


class _Actions(TyperGroup):
    """Options may come before the action, which is `list` if none is named."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not args or (args[0].startswith("-") and args[0] != "--help"):
            at = next((at for at, word in enumerate(args) if word in self.commands), None)
            args = ["list", *args] if at is None else [args[at], *args[:at], *args[at + 1 :]]
        return super().parse_args(ctx, args)


actions = typer.Typer(cls=_Actions, help="List the stored runs and studies, or show, compare, resume or delete them.")


@actions.command("list")
def list_entries(limit: Limit = None, as_json: JsonOption = False) -> None:
    """List the newest entries."""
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


@actions.command()
def show(id: Id, output: Output = None, save_case: CasePath = None, as_json: JsonOption = False) -> None:
    """Print an entry, and for a run the command that repeats it."""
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


@actions.command()
def compare(one: Id, other: Id, as_json: JsonOption = False) -> None:
    """Set two entries side by side."""
    from workbench.core.result import Result
    from workbench.studies.history import contrast, reopen, share_places
    from workbench.studies.planning.summary import changes

    first, second = reopen(one), reopen(other)
    tables = {"differences": contrast(first, second)}
    if isinstance(first, Result) and isinstance(second, Result) and share_places(first.case, second.case):
        tables["changes"] = changes(first, second)
    if as_json:
        _print_json(ids=[one, other], **tables)
        return
    differences = tables["differences"].rename(columns={"first": f"first ({one})", "second": f"second ({other})"})
    print_table(differences, f"Entries {one} and {other}", len(differences))
    if "changes" in tables and tables["changes"].empty:
        say("\nBoth plans open the same sites, and serve each place from the same ones.")
    elif "changes" in tables:
        print_table(tables["changes"], "From the first plan to the second")


@actions.command()
def resume(
    id: Id, workers: Workers = None, scheduler: Scheduler = None, output: Output = None, as_json: JsonOption = False
) -> None:
    """Make the missing runs of an unfinished study."""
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


@actions.command()
def delete(ids: Annotated[list[int], typer.Argument(metavar="ID...")], as_json: JsonOption = False) -> None:
    """Delete entries for good. If one is unknown, none is deleted."""
    from workbench.studies.store import entries as store

    ids = list(dict.fromkeys(ids))
    if unknown := sorted(set(ids) - set(store.entries()["id"])):
        raise InputError(f"The store has no entry {', '.join(map(str, unknown))}, so nothing was deleted.")
    for id in ids:
        store.delete(id)
    if as_json:
        _print_json(deleted=ids)
    else:
        say(f"Deleted {', '.join(map(str, ids))}.")


def _print_json(**data: Any) -> None:
    from workbench.studies.study import jsonable

    print_json(jsonable({"format": FORMAT, **data}))

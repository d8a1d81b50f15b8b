"""Follow a study in the terminal, and print or save its tables."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from workbench.cli.options import print_json, print_table, print_warnings, progress_bar, say, warn
from workbench.core.errors import InputError

if TYPE_CHECKING:
    from workbench.studies.study import Study

INTERRUPTED = 130


def run_and_show(
    study: Study, workers: int | None, scheduler: str | None, fresh: bool, as_json: bool, output: Path | None
) -> None:
    from workbench.studies.execution.resuming import finish

    check_output(study, output)
    with progress_bar() as bar:
        task = bar.add_task("starting", total=study.total)

        def watch(now: Study) -> None:
            done = len(now.records)
            bar.update(task, completed=done, total=now.total, description=f"{done:,} of {now.total:,} runs")

        try:
            study = finish(study, workers, scheduler, fresh, watch)
        except KeyboardInterrupt:
            warn("Stopped. The finished runs are stored; the same command, without --fresh, resumes the study.")
            raise typer.Exit(INTERRUPTED) from None
    if study.reused:
        again = " With --fresh the study's command makes them anew."
        warn(f"{study.reused:,} of {study.total:,} runs came from the store (entry {study.id}).{again}")
    show_study(study, as_json, output)


def check_output(study: Study, output: Path | None) -> None:
    from workbench.export.saving import check_study_path

    if output:
        check_study_path(output.expanduser(), study.cases)


def show_study(study: Study, as_json: bool, output: Path | None = None) -> None:
    from workbench.export.saving import save

    try:
        if output:
            warn(f"Saved {save(study, output)}")
    except InputError as error:
        remedy = f"The study is kept; save it with: workbench history show {study.id} --output FILE"
        raise InputError(f"{error} {remedy}") from None
    finally:
        _print(study, as_json)


def _print(study: Study, as_json: bool) -> None:
    if as_json:
        print_json(study.to_dict())
        return
    say(study.account, "bold")
    for name, table in study.digest().items():
        print_table(table, name)
    say()
    say(study.conclusion, "bold")
    print_warnings(study.warnings)
    for note in study.notes:
        say(note)

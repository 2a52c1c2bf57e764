"""`pocketstep evaluate`: scores a step counter on labelled recordings."""

import json
from pathlib import Path
from typing import Annotated

import typer

from pocketstep.cli import studying
from pocketstep.cli.messages import note, printable
from pocketstep.cli.option_groups import with_option_groups
from pocketstep.errors import PocketstepError


@with_option_groups
def command(
    manifest_path: studying.ManifestArgument,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN", help="group (the default), placement, person or another column."
        ),
    ] = None,
    worst: Annotated[
        int, typer.Option(min=0, metavar="N", help="How many of the worst recordings to list.")
    ] = 5,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Store the scores as a baseline.")
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="List changes since a baseline; exit 1 on a regression."),
    ] = None,
    tolerance: Annotated[
        float, typer.Option(min=0, metavar="POINTS", help="How much worse a group may get.")
    ] = 0.0,
    html: studying.Html = None,
    *,
    flags: studying.StudyFlags,
) -> None:
    """Score the step counter on recordings whose true count is known."""
    from pocketstep.files.output import write_output
    from pocketstep.study.baseline import compare, load_baseline, save_baseline
    from pocketstep.study.evaluate import evaluate_methods
    from pocketstep.study.manifest import read_manifest
    from pocketstep.views import evaluation as view

    choices = flags.counting.choices()
    if len(choices) > 1 and (save or against):
        raise PocketstepError("a baseline is for one method.", "Give a single --method.")
    how = flags.reading()
    manifest = read_manifest(manifest_path, flags.where or ())
    labels = [manifest.column(name) for name in studying.split_names(by or ["group"])]
    baseline = load_baseline(against) if against else None
    manifest.check_outputs([path for path in (save, html) if path], flags.force)

    with studying.show_progress() as progress:
        results = evaluate_methods(
            manifest, choices, reading=how, jobs=flags.jobs, progress=progress
        )
    studying.show_remarks(results[0].remarks)
    comparison = compare(baseline, results[0], tolerance) if baseline else None

    # Files first, as a closed pipe cuts printing short; the scores show even if they fail.
    try:
        if html:
            from pocketstep.views.evaluation_page import evaluation_page

            write_output(
                html,
                evaluation_page(results, manifest.title, labels, worst, comparison),
                flags.force,
            )
            note(f"wrote {html}")
        if save:
            save_baseline(results[0], save, flags.force)
            note(f"wrote {save}")
    finally:
        if flags.as_json:
            for result in results:
                print(json.dumps(view.evaluation_json(result, labels, worst, comparison)))
        else:
            studying.show_tables(view.evaluation_tables(results, labels, worst))
            if comparison:
                studying.show_tables(view.comparison_tables(comparison))
                print(printable(view.comparison_verdict(comparison)))
    if results[0].remarks.failures or (comparison and comparison.regressed):
        raise typer.Exit(1)

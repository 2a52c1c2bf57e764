"""`pocketstep tune`: searches for better parameters."""

import json
from pathlib import Path
from typing import Annotated

import typer

from pocketstep.cli import studying
from pocketstep.cli.messages import note, warn
from pocketstep.cli.option_groups import with_option_groups


@with_option_groups
def command(
    manifest_path: studying.ManifestArgument,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="The parameter file to write.")
    ] = Path("params.json"),
    trials: Annotated[
        int, typer.Option(min=1, metavar="N", help="Trials for each fold and for the result.")
    ] = 200,
    folds: Annotated[
        int, typer.Option(min=2, metavar="N", help="Parts to leave out, one after another.")
    ] = 5,
    seed: studying.Seed = 0,
    by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Tune a set for each placement, or other label."),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,NAME", help="Move just these parameters and hold the others."),
    ] = None,
    storage: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="Keep the trials in a database or an SQLite file. The same command then "
            "resumes the search, or joins it from another machine.",
        ),
    ] = None,
    *,
    flags: studying.StudyFlags,
) -> None:
    """Search for better parameters, and check them on left-out people.

    The search starts from the defaults, or from --params and --set. Without a gain that is
    larger than noise, the starting parameters are written.
    """
    from pocketstep.core.parameters import format_params
    from pocketstep.files.output import write_output
    from pocketstep.study.manifest import read_manifest
    from pocketstep.study.parameter_files import parameter_paths
    from pocketstep.study.tune import Plan, tune_each
    from pocketstep.views import tuning as view

    choices = flags.counting.choices()
    how = flags.reading()
    manifest = read_manifest(manifest_path, flags.where or ())
    plan = Plan(trials, folds, seed, studying.split_names(only), storage)
    methods = [choice.method.name for choice in choices]
    paths = parameter_paths(out, methods, manifest, by)
    database = [Path(storage.removeprefix("sqlite:///"))] if storage else []
    manifest.check_outputs(list(paths.values()), flags.force, database)

    try:
        with studying.show_progress() as progress:
            tunings, remarks = tune_each(
                manifest, choices, plan, by, reading=how, jobs=flags.jobs, progress=progress
            )
    except KeyboardInterrupt:
        resume = "The same command resumes it." if storage else "With --storage FILE it can resume."
        note(f"The search was stopped. {resume}")
        raise typer.Exit(130) from None

    studying.show_remarks(remarks)
    for tuning in tunings:
        path = paths[tuning.method, tuning.label]
        write_output(path, format_params(tuning.params, tuning.method), flags.force)
        resumed = f", with {tuning.resumed_trials} stored trials resumed" * bool(
            tuning.resumed_trials
        )
        note(f"wrote {path}{resumed}")
    for tuning in tunings:
        for warning in tuning.warnings:
            warn(f"{view.tuning_name(tuning)}: {warning}" if tunings[1:] else warning)
        if flags.as_json:
            print(json.dumps(view.tuning_json(tuning, paths[tuning.method, tuning.label])))
        else:
            studying.show_tables(view.tuning_tables(tuning))
    if tunings[1:] and not flags.as_json:
        studying.show_tables([view.overview_table(tunings)])

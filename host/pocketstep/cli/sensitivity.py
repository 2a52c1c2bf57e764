"""`pocketstep sensitivity`: shows how the error depends on conditions and parameters."""

import json
from pathlib import Path
from typing import Annotated

import typer

from pocketstep.cli import studying
from pocketstep.cli.messages import note
from pocketstep.cli.option_groups import with_option_groups


@with_option_groups
def command(
    manifest_path: studying.ManifestArgument,
    study: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,NAME",
            help="placement, orientation, rate, rate-error, offset or parameter; else all.",
        ),
    ] = None,
    swept: Annotated[
        list[str] | None,
        typer.Option(
            "--param",
            metavar="NAME[=A,B,...]",
            help="Study one parameter over its range, or at these values; repeat for more.",
        ),
    ] = None,
    rotations: Annotated[
        int, typer.Option(min=0, max=100, metavar="N", help="Random turns of each recording.")
    ] = 3,
    seed: studying.Seed = 0,
    html: Annotated[
        Path | None,
        typer.Option(
            "--html", "--out", "-o", metavar="FILE", help="Also write a page with charts."
        ),
    ] = None,
    *,
    flags: studying.StudyFlags,
) -> None:
    """Show how the error moves with placement, orientation, the sensor and any parameter."""
    from pocketstep.files.output import write_output
    from pocketstep.study.manifest import read_manifest
    from pocketstep.study.sensitivity import Questions, sensitivity
    from pocketstep.views import sensitivity as view
    from pocketstep.views.sensitivity_page import sensitivity_page

    choices = flags.counting.choices()
    how = flags.reading()
    manifest = read_manifest(manifest_path, flags.where or ())
    questions = Questions(studying.split_names(study), tuple(swept or ()), rotations, seed)
    manifest.check_outputs([html] if html else [], flags.force)

    with studying.show_progress() as progress:
        result = sensitivity(
            manifest, choices, questions, reading=how, jobs=flags.jobs, progress=progress
        )
    studying.show_remarks(result.remarks)
    if html:  # before printing, which a closed pipe cuts short
        write_output(html, sensitivity_page(result, manifest.title), flags.force)
        note(f"wrote {html}")
    if flags.as_json:
        for document in view.sensitivity_json(result):
            print(json.dumps(document))
    else:
        studying.show_tables(view.sensitivity_tables(result))
    if result.remarks.failures:
        raise typer.Exit(1)

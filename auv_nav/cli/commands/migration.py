"""The command that brings a set-up over from robot_localization."""

from pathlib import Path

import click

from auv_nav.cli.commands.help import command
from auv_nav.cli.options import output_option


@command(
    "migrate ekf.yaml navsat.yaml -o my_auv.yaml",
    "migrate localization.launch ekf.yaml robot_name:=alpha",
)
@click.argument("files", nargs=-1, required=True, metavar="FILE... [NAME:=VALUE]...")
@output_option(
    "FILE.yaml", "Save the vehicle file here. The default is vehicle.yaml.", required=False
)
def migrate(files: tuple[str, ...], output: Path | None) -> None:
    """Bring a set-up over from robot_localization.

    This turns its parameter files into a vehicle file, and says what had no counterpart. If an XML
    launch file sets or remaps the inputs, name that too, with its arguments as NAME:=VALUE.
    """
    from auv_nav.migration import migrate as migration
    from auv_nav.storage.output import staged_file

    arguments = {word.partition(":=")[0]: word.partition(":=")[2] for word in files if ":=" in word}
    if not (paths := [Path(word) for word in files if ":=" not in word]):
        raise click.UsageError("name a parameter file")
    draft, output = migration.migrate(paths, arguments), output or Path("vehicle.yaml")
    with staged_file(output) as made:
        made.write_text(draft.text(), "utf-8")
    sensors = ", ".join(f"{name} ({origin})" for name, origin in draft.origins.items())
    click.echo("\n".join([f"Wrote {output}, with {sensors or 'no sensor'}.", *draft.notes()]))

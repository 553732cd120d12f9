from pathlib import Path

import click

from emulator.cli.common import FILE
from emulator.errors import InputError
from emulator.outputs import atomic_write, printable

_EXAMPLES = {path.stem: path for path in sorted((Path(__file__).parent.parent / "examples").glob("*.yaml"))}


@click.command("init")
@click.argument("file", type=FILE, required=False)
@click.option("--example", type=click.Choice(list(_EXAMPLES)), default="link", help="What to write.  [link]")
@click.option("--list", "list_examples", is_flag=True, help="Describe the examples, and write nothing.")
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
def command(file: Path | None, example: str, list_examples: bool, force: bool) -> None:
    """Write a commented scenario to start from.

    FILE is scenario.yaml if left out.

    \b
    Examples:
      relayjoule init
      relayjoule init ecg-patch
      relayjoule init star.yaml --example body-star
    """
    if list_examples:
        width = max(map(len, _EXAMPLES)) + 2
        for name, path in _EXAMPLES.items():
            click.echo(f"{name:<{width}}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
        return
    file = file or Path("scenario.yaml")
    if str(file) in _EXAMPLES:  # `init ecg-patch` means that example, not a file of that name
        example, file = str(file), file.with_suffix(".yaml")
    if file.exists() and not force:
        raise InputError(f"{file}: it exists already. Choose another name, or add --force to replace it.")
    with atomic_write(file) as stream:
        stream.write(_EXAMPLES[example].read_text(encoding="utf-8"))
    click.echo(printable(f"Wrote {file}. Next: relayjoule run {file}"))

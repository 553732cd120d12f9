"""The command that repeats the instruction counts."""

import json
import sys
from collections.abc import Mapping
from itertools import product

import click

from emulator.errors import RelayjouleError
from emulator.report.terminal import print_table, print_text
from firmware_models.counting import charges
from firmware_models.counting.fit import FEW_ROWS, PARTS, ROW_BYTES, ROWS, Fit, coding_section, fit_fields
from firmware_models.counting.image import CORES, CYCLE_RULE, build, compiler_version
from firmware_models.counting.machine import FIELDS, Machine

Fits = Mapping[str, Mapping[int, Fit]]
_EXAMPLE = (10, 64)


@click.command()
@click.option("--yaml", "core", type=click.Choice(CORES), help="Print this core's fit as profile sections.")
@click.option("--json", "as_json", is_flag=True, help="Print every count and fit as one JSON object.")
@click.option(
    "--coders", is_flag=True, help="Count the encoder, recoder and decoder, against a profile's charges."
)
def main(core: str | None, as_json: bool, coders: bool) -> None:
    """Count the instructions of one linear combination over core, field, rows and bytes, and fit cycles.

    \b
    Example:
      python -m firmware_models.counting --yaml cortex-m0
    """
    if bool(core) + as_json + coders > 1:
        raise click.UsageError("give only one of --yaml, --json and --coders.")
    try:
        compiler = compiler_version()
        if coders:
            _print_coders(Machine(build(charges.CORE)), compiler)
            return
        fits = {name: fit_fields(Machine(build(name))) for name in ([core] if core else CORES)}
    except RelayjouleError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(error.exit_code)
    if core:
        click.echo(f'sources:\n  COUNT: "{_source(core, compiler)}"\n{coding_section(fits[core])}')
    elif as_json:
        click.echo(json.dumps(_as_data(fits, compiler)))
    else:
        _print_tables(fits, compiler)


def _source(core: str, compiler: str) -> str:
    return (
        f"instruction counts of the C coder on an emulated {core.title()} ({compiler}), "
        f"fitted over {_ranges()}. Assumed: {CYCLE_RULE}"
    )


def _ranges() -> str:
    return f"{ROWS[0]} to {ROWS[-1]} rows of {ROW_BYTES[0]} to {ROW_BYTES[-1]} B"


def _as_data(fits: Fits, compiler: str) -> dict[str, object]:
    entries = [
        {
            "core": core,
            "field": field,
            **{f"{part}_cycles": cycles for part, cycles in zip(PARTS, fit.cycles, strict=True)},
            "rms_error": fit.rms_error,
            "worst_error": fit.worst_error(),
            "counts": [
                {"rows": rows, "row_bytes": row_bytes, **count._asdict()}
                for (rows, row_bytes), count in fit.counts.items()
            ],
        }
        for core, by_field in fits.items()
        for field, fit in by_field.items()
    ]
    return {"version": 1, "compiler": compiler, "cycle_rule": CYCLE_RULE, "fits": entries}


def _print_tables(fits: Fits, compiler: str) -> None:
    counted, fitted = [], []
    for core, by_field in fits.items():
        for field, fit in by_field.items():
            name = [core.title(), f"GF({field})"]
            example = [f"{value:,.0f}" for value in fit.counts[_EXAMPLE]]
            counted.append([*name, *example, f"{fit.cycles_per_instruction:.2f}"])
            worst = [f"{100 * fit.worst_error(rows):+.1f} %" for rows in (ROWS, FEW_ROWS)]
            fitted.append([*name, *(f"{v:g}" for v in fit.cycles), f"{100 * fit.rms_error:.1f} %", *worst])
    print_text(f"One combination of {_EXAMPLE[0]} rows of {_EXAMPLE[1]} B, by {compiler}", bold=True)
    print_text(f"Instructions are counted. Cycles assume {CYCLE_RULE}.")
    print_table(
        ["Core", "Field", "Instructions", "Cycles", "Cycles an instruction, all sizes"], counted, "ll"
    )
    print_text()
    print_text(
        "cycles = per_packet + per_output_byte × bytes + rows × (per_row + per_byte × bytes)", bold=True
    )
    print_text(f"Fitted over {_ranges()}.")
    errors = ["Error, rms", "Worst", f"Worst under {ROWS[0]} rows"]
    print_table(["Core", "Field", *PARTS, *errors], fitted, "ll")


def _print_coders(machine: Machine, compiler: str) -> None:
    rows = []
    for field, (n, payload_bytes) in product(FIELDS, charges.SIZES):
        compared = charges.compare(machine, field, n, payload_bytes)
        cells = [f"{counted:,.0f} ({counted / charged:.2f})" for counted, charged in compared.values()]
        rows.append([f"GF({field})", f"{n} × {payload_bytes} B", *cells])
    print_text(f"Cycles a packet on a {charges.CORE.title()}, by {compiler}", bold=True)
    print_text(f"In brackets, as a multiple of what the profile {charges.PROFILE} is charged.")
    print_table(["Field", "Generation", *(name.title() for name in compared)], rows, "ll")


if __name__ == "__main__":
    main()

# SPDX-License-Identifier: GPL-3.0-or-later
"""mumimo bench"""

import click

from .options import ListCommand, json_option
from .terminal import print_json, print_table, working

FORMAT_VERSION = 1


def _print_study(name: str, quick: bool, as_json: bool) -> None:
    from ..benchmarks.studies import STUDIES

    with working("Timing"):
        rows = list(STUDIES[name](quick))
    if as_json:
        print_json({"format_version": FORMAT_VERSION, "study": name, "rows": rows})
        return
    click.echo(STUDIES[name].__doc__)
    cells = [[f"{v:.3g}" if isinstance(v, float) else str(v) for v in row.values()] for row in rows]
    print_table(list(rows[0]), cells)


@click.command(cls=ListCommand)
@click.argument("names", nargs=-1)
@click.option("--case", "named", multiple=True, metavar="NAME...", help="Only these cases.")
@click.option("--quick", is_flag=True, help="Fewer runs of each.")
@click.option(
    "--study",
    type=click.Choice(["families", "scaling", "limits", "latency"]),
    help="One of these tables, in place of the cases.",
)
@json_option
def bench(
    names: tuple[str, ...], named: tuple[str, ...], quick: bool, study: str | None, as_json: bool
) -> None:
    """Time our blocks beside GNU Radio's own, in work per CPU-second of all threads."""
    from .. import _native
    from ..benchmarks import run_cases

    names += named
    if study and names:
        raise click.UsageError("give cases or --study, not both")
    if study:
        _print_study(study, quick, as_json)
        return
    with working("Timing") as show:
        cases = run_cases(names, 3 if quick else 7, show)
    vectors = _native.instruction_sets()[0]
    if as_json:
        print_json({"format_version": FORMAT_VERSION, "instruction_set": vectors, "cases": cases})
        return
    print_table(
        ["Case", "Against", "Unit", "Ours", "Baseline", "Ratio"],
        [
            [
                c["name"],
                c["against"],
                c["unit"],
                *(f"{c[k]:.3g}" for k in ("ours", "baseline", "ratio")),
            ]
            for c in cases
        ],
        text_columns=3,
    )
    click.echo(f"Medians, with {vectors} kernels.")

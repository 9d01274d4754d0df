# SPDX-License-Identifier: GPL-3.0-or-later
"""mumimo reproduce"""

from collections import defaultdict
from dataclasses import asdict, astuple
from pathlib import Path

import click

from ..analysis.output import write_csv
from ..analysis.papers import FIGURES, Effort, Reproduction, find_figure
from ..analysis.sweep import FORMAT_VERSION
from .options import json_option
from .terminal import figure, note, print_json, print_table, working

_MOST_COLUMNS = 10


def _print_values(result: Reproduction, axis: str, label: str, form: str) -> None:
    cells: dict[str, dict[float, str]] = defaultdict(dict)
    for point in result.points:
        published = f" ({point['published']:.2f})" if "published" in point else ""
        cells[point["scheme"]][point[axis]] = figure(point[result.value], form) + published
    places = sorted({point[axis] for point in result.points})
    places = places[:: -(-len(places) // _MOST_COLUMNS)]
    print_table(
        [label, *(f"{place:g}" for place in places)],
        [[name, *(row.get(place, "-") for place in places)] for name, row in cells.items()],
    )
    if any("published" in point for point in result.points):
        click.echo("Published values are in brackets, and are the crosses in the picture.")


@click.command()
@click.argument("name", required=False)
@click.option("--realisations", "--realizations", type=int, help="In place of the figure's own.")
@click.option("--seed", default=0)
@click.option("--jobs", type=int, help="Processes.  [default: one for each core]")
@click.option("--out", default=".", metavar="DIR", help="For the CSV and the picture.")
@json_option
def reproduce(
    name: str | None, realisations: int | None, seed: int, jobs: int | None, out: str, as_json: bool
) -> None:
    """Compute one of the papers' figures, beside the published values. Without NAME, list them."""
    from ..analysis.plots import LABELS, PROBABILITIES, plot_points, varying

    titles = {each: str(recipe.__doc__) for each, recipe in FIGURES.items()}
    if name is None:
        print_json({"figures": titles}) if as_json else print_table(["Name", ""], titles.items(), 2)
        return
    name = find_figure(name)
    with working(name) as show:
        result = FIGURES[name](Effort(realisations, seed, jobs, show))
    if as_json:
        print_json({"format_version": FORMAT_VERSION, "name": name} | asdict(result))
    else:
        click.echo(titles[name])
        if not result.axis:  # such curves share no values to tabulate
            axis = varying(result.points)[0]
            click.echo(f"{LABELS[result.value]}:")
            _print_values(
                result, axis, LABELS[axis], ".1e" if result.value in PROBABILITIES else ".2f"
            )
        if result.claims:
            print_table(["The text says", "Published", "Ours"], map(astuple, result.claims), 3)
        click.echo(result.note)
    stem = Path(out) / f"mumimo-{name}"
    write_csv(
        f"{stem}.csv", [point | {"format_version": FORMAT_VERSION} for point in result.points]
    )
    plot_points(result.points, f"{stem}.png", [result.value], titles[name], result.axis)
    note(f"Wrote {stem}.csv and {stem}.png")

# SPDX-License-Identifier: GPL-3.0-or-later
"""mumimo reproduce"""

from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ..analysis.output import write_csv
from ..analysis.papers import FIGURES, Claim, Effort, Reproduction, find_figure
from ..analysis.sweep import FORMAT_VERSION
from .options import json_option
from .terminal import figure, note, print_json, print_table, working

_MOST_COLUMNS = 10
_VERDICTS = {True: "agrees", False: "differs", None: "-"}


def _print_values(result: Reproduction, value: str) -> None:
    from ..analysis.plots import LABELS, LOGARITHMIC

    form = ".1e" if value in LOGARITHMIC else ".2f"
    cells: dict[str, dict[float, str]] = defaultdict(dict)
    for point in result.points:
        published = f" ({point['published']:.2f})" if "published" in point else ""
        cells[point["scheme"]][point[result.axis]] = figure(point[value], form) + published
    if len({tuple(row) for row in cells.values()}) > 1:
        return  # such curves share no places to tabulate
    places = sorted({point[result.axis] for point in result.points})
    places = places[:: -(-len(places) // _MOST_COLUMNS)]
    click.echo(f"{LABELS[value]}:")
    print_table(
        [LABELS[result.axis], *(f"{place:g}" for place in places)],
        [[name, *(row[place] for place in places)] for name, row in cells.items()],
    )
    if any("published" in point for point in result.points):
        click.echo("Published values are in brackets, and are the crosses in the picture.")


def _print_claims(claims: list[Claim]) -> None:
    rows = [[c.what, c.published, c.ours, _VERDICTS[c.agrees]] for c in claims]
    print_table(["The text says", "Published", "Ours", ""], rows, 4)
    for cause in dict.fromkeys(claim.cause for claim in claims if claim.cause):
        click.echo(f"Why we differ: {cause}")


def _reproduce(name: str, out: str, as_json: bool, **effort: Any) -> Reproduction:
    from ..analysis.plots import plot_points

    recipe = FIGURES[name]
    with working(name) as show:
        result = recipe(Effort(progress=show, **effort))
    if not as_json:
        click.echo(recipe.title)
        for value in recipe.values:
            _print_values(result, value)
        _print_claims(result.claims)
        click.echo(result.note)
    stem = Path(out) / f"mumimo-{name}"
    write_csv(
        f"{stem}.csv", [point | {"format_version": FORMAT_VERSION} for point in result.points]
    )
    plot_points(result.points, f"{stem}.png", recipe.values, recipe.title, result.axis)
    note(f"Wrote {stem}.csv and {stem}.png")
    return result


@click.command()
@click.argument("name", required=False)
@click.option("--quick", is_flag=True, help="Few channels and points: seconds for a figure.")
@click.option("--realisations", "--realizations", type=int, help="In place of the figure's own.")
@click.option("--seed", default=0)
@click.option("--jobs", type=int, help="Processes.  [default: one for each core]")
@click.option("--out", default=".", metavar="DIR", help="For the CSV and the picture.")
@json_option
def reproduce(name: str | None, out: str, as_json: bool, **effort: Any) -> None:
    """Compute one of the papers' figures, beside the published values. Without NAME, list them.

    NAME "all" computes every one, and exits with 1 if a claim differs for no known cause.
    """
    if name is None:
        titles = {each: recipe.title for each, recipe in FIGURES.items()}
        print_json({"figures": titles}) if as_json else print_table(["Name", ""], titles.items(), 2)
        return
    names = list(FIGURES) if name == "all" else [find_figure(name)]
    results = {each: _reproduce(each, out, as_json, **effort) for each in names}
    if as_json:
        found = [{"name": each} | asdict(result) for each, result in results.items()]
        body = {"figures": found} if name == "all" else found[0]
        print_json({"format_version": FORMAT_VERSION} | body)
    unexplained = [
        f"{each}: {claim.what}"
        for each, result in results.items()
        for claim in result.claims
        if claim.agrees is False and not claim.cause
    ]
    if name == "all" and unexplained:
        note("These differ for no known cause:\n" + "\n".join(unexplained))
        raise SystemExit(1)

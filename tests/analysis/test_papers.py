# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from support import ROOT, command, command_json

from gnuradio.mumimo.analysis.papers import FIGURES, Effort, find_figure
from gnuradio.mumimo.analysis.papers.claims import Curve, number, value
from gnuradio.mumimo.analysis.plots import LABELS
from gnuradio.mumimo.cli import mumimo as commands


def unexplained(result):
    return [claim for claim in result.claims if claim.agrees is False and not claim.cause]


SLOW = ("uppal-fig-5", "uppal-gaps")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * (name in SLOW)) for name in FIGURES]
)
def test_every_quick_form_computes_shows_progress_and_bears_out_the_text(name):
    recipe, steps = FIGURES[name], []
    result = recipe(Effort(jobs=1, quick=True, progress=lambda *step: steps.append(step)))
    assert steps == [(n + 1, len(steps)) for n in range(len(steps))]
    assert {point["scheme"] for point in result.points} == set(recipe.curves)
    assert {result.axis, *recipe.values} <= LABELS.keys() & result.points[0].keys()
    shown = [point[result.value] for point in result.points]
    assert np.isfinite(shown).all()
    assert len(set(shown)) > 2
    assert {claim.agrees is None for claim in result.claims} == {not recipe.quick_decides}
    assert not unexplained(result)


def test_the_manual_has_a_row_for_every_figure_and_every_cause():
    page = (ROOT / "docs" / "papers.md").read_text()
    for name, recipe in FIGURES.items():
        assert f"`./run reproduce {name}`" in page
        assert all(each.cause.rstrip(".") in page for each in recipe.statements), name


def test_there_is_a_recipe_for_every_results_figure_of_the_thesis():
    chapters = {2: (3, 4), 3: range(3, 10), 4: range(2, 17), 5: range(1, 10)}
    assert {f"flores-fig-{c}.{n}" for c, each in chapters.items() for n in each} <= FIGURES.keys()


@pytest.mark.long
@pytest.mark.parametrize("name", ["uppal-fig-6", "uppal-fig-7"])
def test_the_losses_in_fading_are_the_papers(name):
    def cheap(text):
        return "sum capacity" not in text and "first encoded" not in text

    recipe = FIGURES[name]
    parts = {
        part: {a: b for a, b in getattr(recipe, part).items() if cheap(a)}
        for part in ("curves", "unplotted")
    }
    statements = [each for each in recipe.statements if cheap(each.what)]
    result = replace(recipe, statements=statements, **parts)(Effort(jobs=1))
    assert [claim.agrees for claim in result.claims] == [not each.cause for each in statements]


def test_a_running_mean_meets_table_4():
    # Below 0 dB a few channels of two correlated users set the mean, and 30 are too few.
    recipe = replace(FIGURES["tejera-table-4"], setting={"snr_db": (0.0, 10.0, 20.0)})
    for point in recipe(Effort(realisations=3, jobs=1)).points:
        assert point["iterations"] == pytest.approx(point["published"], rel=0.2, abs=0.3), point


def test_a_probability_is_read_off_between_its_points():
    curve = Curve({}, np.array([0.0, 10, 20, 30]), np.array([0.1, 1e-2, 1e-4, 0]))
    assert [curve.falls_to(level) for level in (1e-2, 1e-3, 1e-6)] == pytest.approx([10, 15, 30])
    assert np.isnan(curve.falls_to(0.5))


def test_all_fails_on_a_difference_without_a_cause(tmp_path, monkeypatch):
    recipe = FIGURES["flores-fig-4.2"]
    for cause, status in (("A slip.", 0), ("", 1)):
        wrong = number("Operations", 5, 1, value("zf-thp", 12), cause=cause)
        figures = {"mine": replace(recipe, statements=[wrong])}
        monkeypatch.setattr(sys.modules["gnuradio.mumimo.cli.reproduce"], "FIGURES", figures)
        done = CliRunner().invoke(commands, ["reproduce", "all", "--out", str(tmp_path)])
        assert (done.exit_code, "differs" in done.output) == (status, True)
    assert (tmp_path / "mumimo-mine.png").stat().st_size > 20_000


def test_the_table_stands_beside_the_published_values(tmp_path):
    points = command_json("reproduce", "Table 4.4", "--realisations", 100, cwd=tmp_path)["points"]
    assert len(points) == 18
    assert all(abs(p["sum_rate"] - p["published"]) < 3 for p in points)
    assert (tmp_path / "mumimo-flores-table-4.4.csv").exists()


def test_names_are_free_in_form_and_listed():
    assert find_figure("figure4.10") == find_figure("flores-fig-4.10") == "flores-fig-4.10"
    assert all(name in command("reproduce").stdout for name in ["flores-fig-5.8"])
    with pytest.raises(ValueError, match="name must be one of"):
        find_figure("fig-9.9")


@pytest.mark.long
def test_the_largest_case_of_viteris_figure_5_fits_in_2_gb():
    script = """
import resource
from gnuradio import mumimo
from gnuradio.mumimo.analysis.papers.viteri import table_1_taps
p = mumimo.design_space_time("jpbd", table_1_taps(0, 15, 16), block=125, redundancy=40, power=100)
print((p.user >= 0).sum(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
    streams, kilobytes = subprocess.check_output([sys.executable, "-c", script]).split()
    assert int(streams) == 15 * 125
    assert int(kilobytes) < 2e6

# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys

import pytest
from support import command, command_json

from gnuradio.mumimo.analysis.papers import FIGURES, Effort, find_figure
from gnuradio.mumimo.analysis.plots import plot_points


@pytest.mark.parametrize("name", [name for name in FIGURES if name != "viteri-fig-5"])
def test_every_figure_computes_and_draws(tmp_path, name):
    outage = name in ("uppal-fig-6", "uppal-fig-7")  # their realisations are single channels
    result = FIGURES[name](Effort(realisations=50 if outage else 1 if "gaps" in name else 2))
    assert result.claims or all("published" in point for point in result.points)
    assert len({round(point[result.value], 6) for point in result.points}) > 5
    plot_points(result.points, tmp_path / "a.png", [result.value], r"$\bad", result.axis)
    assert (tmp_path / "a.png").stat().st_size > 20_000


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

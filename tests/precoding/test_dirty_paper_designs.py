# SPDX-License-Identifier: GPL-3.0-or-later
"""SINR balancing, against the reference values for Uppal, Stankovic and Xiong."""

from itertools import permutations

import numpy as np
import pytest
from support import db, rayleigh

from gnuradio import mumimo
from gnuradio.mumimo.analysis.papers import uppal


def user_sinrs(H, power, scheme="dpc", **options):
    p = mumimo.design(scheme, H, power, **options)
    return np.take_along_axis(mumimo.rates(p, H).private_sinr, np.argsort(p.user), -1)


def least_powers_db(H):
    schemes = ["dpc", "zf-dpc", "zf"][: 3 if H.shape[-2] <= H.shape[-1] else 1]
    real = {scheme: uppal.least_power_db(H, scheme, "real") for scheme in schemes}
    return {"ideal": uppal.least_power_db(H, "dpc", "ideal")} | real


def test_the_fixed_channels_need_the_reference_powers():
    assert [*least_powers_db(uppal.DEGRADED).values()] == pytest.approx([16.23, 17.63], abs=0.01)
    found = np.diff([0, *least_powers_db(uppal.FIGURE_5).values()])
    assert found == pytest.approx([8.33, 1.48, 0.87, 1.17], abs=0.01)


@pytest.mark.parametrize("scheme", ["dpc", "zf-dpc", "zf"])
def test_at_that_power_design_meets_the_targets_and_gaps(scheme):
    gaps = {"gap_db": 0.98} if scheme == "zf" else {"gap_db": 1.53, "first_gap_db": 0.98}
    H, power = uppal.FIGURE_5[None], 10 ** (least_powers_db(uppal.FIGURE_5)[scheme] / 10)
    sinr = mumimo.rates(mumimo.design(scheme, H, power, target_sinr=3, **gaps), H).private_sinr
    assert db(sinr[0] / 3) == pytest.approx([0.98, gaps["gap_db"]])


@pytest.mark.parametrize(("users", "losses"), [(2, [1.24, 6.7, 5.2]), (3, [1.46]), (4, [1.79])])
def test_the_losses_at_one_percent_outage(users, losses):
    H = rayleigh(400_000 if users == 2 else 30_000, users, 2)
    powers = [np.quantile(each, 0.99) for each in least_powers_db(H).values()]
    assert np.diff(powers) == pytest.approx(losses, abs=0.3)


def test_one_antenna_gives_the_papers_closed_form():
    (a, b), power = (2.0, 5.0), 40
    both = a / 0.1 + b
    share = (np.sqrt(both**2 + 4 * a * b * power) - both) / (2 * a * power)  # (8)
    found = user_sinrs(uppal.DEGRADED[None], power, target_sinr=(a, b))[0]
    assert found == pytest.approx(share * power * np.array([a / b, 1]))


@pytest.mark.parametrize(("users", "slack_db"), [(4, 1e-6), (6, 0.05)])
def test_the_order_is_the_best_of_all_or_near_it_with_more_users_than_antennas(users, slack_db):
    H, targets = rayleigh(6, 1, users, 3), np.arange(1.0, users + 1)
    found = user_sinrs(H, 300, target_sinr=targets) / targets
    assert np.allclose(found, found[..., :1])
    each = [user_sinrs(H, 300, target_sinr=targets, ordering=o) for o in permutations(range(users))]
    assert db(np.max(each, axis=0)[..., 0] / found[..., 0]).mean() < slack_db


def test_the_real_codes_fail_below_figure_5s_power_and_work_above_it():
    for scheme, power_db in (("dpc", 9.81), ("zf-dpc", 10.68)):
        below, above = (
            uppal.error_rate(uppal.FIGURE_5, scheme, "nested-turbo", power_db + step, 0)
            for step in (-0.5, 0.15)
        )
        assert below > 1e-2
        assert above < 1e-4

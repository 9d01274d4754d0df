# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from flowgraphs import through
from support import db, rayleigh, shared

from gnuradio import mumimo
from gnuradio.mumimo.channels import MeasuredChannel
from gnuradio.mumimo.channels.jitter import without_jitter

INDEX = np.setdiff1d(np.arange(-28, 29), [0])
HZ = INDEX * 312.5e3


def room(times, doppler_hz=8):
    """[snapshot, tone, 2, 3] of moving echoes."""
    rng = np.random.default_rng(0)
    moves = np.exp(2j * np.pi * np.outer(times, doppler_hz * rng.uniform(-1, 1, 12)))
    turns = np.exp(-2j * np.pi * np.outer(HZ, rng.uniform(0, 200e-9, 12)))
    return np.einsum("sp,kp,prt->skrt", moves, turns, rayleigh(12, 2, 3)) / np.sqrt(12)


def uneven(count, spacing_s):
    return np.cumsum(spacing_s * np.random.default_rng(1).uniform(0.7, 1.3, count))


def recorded(H):
    """With a phase, a delay and 1 dB of gain for each row and snapshot."""
    phase, delay, gain = np.random.default_rng(2).normal(size=(3, len(H), 1, 2, 1))
    return H * np.exp(9j * phase + 2j * np.pi * 60e-9 * delay * HZ[:, None, None] + 0.115 * gain)


def log(H, times):
    return MeasuredChannel(H, INDEX, 312.5e3, time_s=times)


def error_db(found, truth):
    return db(np.mean(np.abs(found - truth) ** 2) / np.mean(np.abs(truth) ** 2))


def test_a_coherent_log_is_played_as_it_is_and_between_its_snapshots():
    times = uneven(60, 5e-3)
    paths = log(room(times), 1.7e9 + times).multipath((1, 1), 3, 20e6, replay=True)
    between = np.linspace(times[1], times[-2], 41)
    found, truth = np.array([paths.response(HZ, t - times[0]) for t in between]), room(between)
    fixed = (found * truth.conj()).sum(axis=(0, 3)) / (np.abs(truth) ** 2).sum(axis=(0, 3))
    assert np.ptp(db(np.abs(fixed) ** 2)) < 0.3  # a delay for each user, and one scale
    assert error_db(found, truth * fixed[..., None]) < -45


@pytest.mark.parametrize("rx_antennas", [(1, 1), (2,)])
def test_the_recorders_jumps_go_and_the_rooms_motion_stays(rx_antennas):
    truth = room(uneven(200, 5e-3))
    found = without_jitter(recorded(truth), INDEX / 64, rx_antennas)

    def steps_db(H):
        return error_db(H[1:], H[:-1])

    assert steps_db(recorded(truth)) > 0
    assert steps_db(truth) - 3 < steps_db(found) < steps_db(truth) + 0.5
    assert np.allclose(found / found[..., :1], truth / truth[..., :1])
    gains_db = [db(np.mean(np.abs(H) ** 2, axis=(1, 3))) for H in (found, truth)]
    assert np.std(gains_db[0] - gains_db[1]) < 0.5 < np.std(gains_db[1], axis=0).min()


def test_the_block_plays_the_snapshots_without_a_jump_and_holds_the_last():
    times = np.array([0, 4, 4.001, 4.002, 9, 13, 13, 30, 20]) * 1e-4
    H = 1 + 0.2 * rayleigh(len(times), 1, 1, 1)
    flat = MeasuredChannel(H, np.zeros(1), 1, time_s=times)
    air = mumimo.mimo_channel(mumimo.LinkConfig(1, (1,)), flat, 200, replay=True)
    assert air.duration_s == pytest.approx(3e-3)
    (out,) = through([air], [np.ones(70_000)], 1)
    scale = np.sqrt(np.mean(np.abs(np.delete(H, 6)) ** 2))
    for snapshot in (0, 4, 5, 7, 8):
        assert abs(out[round(times[snapshot] * 20e6)] * scale - H[snapshot].item()) < 0.005
    assert np.abs(np.diff(out[8200:])).max() < 0.005
    assert np.abs(out - 1).max() < 1.3 * np.abs(H / scale - 1).max()  # the burst does not ring
    assert np.all(out[61_000:] == out[-1])
    for n in range(10_000, 70_000, 7000):
        assert abs(out[n] - air.multipath.at(n / 20e6).item()) < 0.005


def test_silent_snapshots_and_a_later_start_are_played():
    times = uneven(30, 5e-3)
    H = recorded(room(times))
    H[:8, :, 1] = 0
    paths = log(H, times).multipath((1, 1), 3, 20e6, snapshot=4, replay=True)
    assert paths.time_s[-1] == pytest.approx(times[-1] - times[4])
    assert not paths.at(0)[1].any()
    assert np.abs(paths.at(0.1)[1]).max() > 0.1


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (None, "needs time_s"),
        ([0, 1], "needs time_s"),
        ([0, np.nan, 1], "finite"),
        ([2] * 3, "two"),
    ],
)
def test_a_replay_without_usable_times_is_refused(tmp_path, times, cause):
    extra = {} if times is None else {"time_s": times}
    np.savez(tmp_path / "c.npz", H=room(np.arange(3)), subcarrier_index=INDEX, **extra)
    config = mumimo.LinkConfig(3, (1, 1))
    assert mumimo.mimo_channel(config, tmp_path / "c.npz").duration_s is None
    with pytest.raises(ValueError, match=cause):
        mumimo.mimo_channel(config, tmp_path / "c.npz", replay=True)
    with pytest.raises(ValueError, match="needs a channel file"):
        mumimo.mimo_channel(config, "tdl-a", replay=True)


def test_a_link_runs_over_a_replay(tmp_path):
    times = uneven(20, 5e-3)
    np.savez(tmp_path / "c.npz", H=recorded(room(times)), subcarrier_index=INDEX, time_s=times)
    config = mumimo.LinkConfig(3, (1, 1))
    result = mumimo.run_link("zf", config, tmp_path / "c.npz", frames=20, replay=True)
    assert result.goodput_bps_hz > 4
    assert result.users[0]["ideal_sinr_db"] is None


def test_the_robots_log_keeps_its_directions():
    robot = mumimo.open_channel(shared("channels/robot_2users_turning.npz"))
    paths = robot.multipath((1, 1), 2, 20e6, replay=True)
    found = np.array([paths.response(robot.subcarrier_index * 312.5e3, t) for t in robot.time_s])
    along = (found.conj() * robot.H).sum(-1) / (np.abs(found) ** 2).sum(-1)
    assert error_db(found * along[..., None], robot.H) < -30
    assert error_db(found[1:], found[:-1]) < -15 < error_db(found[30:], found[:-30])

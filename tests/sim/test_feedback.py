# SPDX-License-Identifier: GPL-3.0-or-later
"""Short reports, and an uplink that loses them."""

from contextlib import suppress

import numpy as np
import pytest
from flowgraphs import Loop
from hypothesis import given, settings
from hypothesis import strategies as st
from support import arrived, db, rayleigh, write_files

from gnuradio import mumimo
from gnuradio.mumimo import _native
from gnuradio.mumimo.control.planner import Planner
from gnuradio.mumimo.feedback import givens

Config = mumimo.LinkConfig
ONE, THREE = Config(4, (2,)), Config(4, (1, 1, 1))
FORMS = _native.ChannelForm


@pytest.fixture(scope="module")
def full():
    """The bytes of a real report."""
    loop = Loop(ONE, air={"channel": "tdl-a", "snr_db": 40, "delay_samples": 3}, frames=3)
    loop.graph.run()
    return bytes(loop.reports[0].items[1])


def shortened(stage, data):
    report = _native.Report(data)
    stage._change(report)
    return _native.Report(bytes(report))


@pytest.mark.parametrize(
    ("scheme", "options", "modulation"),
    [
        ("codebook", {}, "QAM"),
        ("codebook", {"receiver": "wl", "bits": 3}, "ASK"),
        ("codebook-wl", {}, "ASK"),
        ("codebook-wl", {"streams": 4}, "ASK"),
        ("svd", {"streams": 3, "receiver": "wl"}, "ASK"),
    ],
)
def test_a_file_goes_from_4_antennas_to_2(tmp_path, scheme, options, modulation):
    files = write_files(tmp_path, [300_000])
    config = Config(4, (2,), payload_symbols=191)
    result = mumimo.run_link(
        scheme, config, options=options, clock_ppm=10, send=files, out=tmp_path
    )
    assert arrived(files, tmp_path) == [True]
    assert modulation in result.traces[0].modulation
    assert result.users[0]["block_error_rate"] < 0.1
    assert result.users[0]["sinr_db"] == pytest.approx(
        result.users[0]["predicted_sinr_db"], abs=1.5
    )
    assert (result.feedback_bits / result.frames < 1200) == (scheme != "svd")


def test_compressed_keeps_nine_tenths_of_the_goodput_with_a_tenth_of_the_bits():
    whole, short = (
        mumimo.run_link("mmse", THREE, snr_db=22, frames=100, feedback=feedback)
        for feedback in ("full", "compressed")
    )
    assert whole.feedback_bits > 100 * 3 * 52 * 4 * 64
    assert short.feedback_bits < whole.feedback_bits / 10
    assert short.goodput_bps_hz > 0.9 * whole.goodput_bps_hz


def test_each_bit_buys_accuracy_and_the_report_states_what_is_lost(full):
    H, errors = _native.Report(full).channel, []
    for bits in (200, 400, 800):
        report = shortened(mumimo.report_compressor(ONE, bits=bits), full)
        assert 0.85 * bits < _native.packed_bits(report.fields) <= bits
        seen = Planner(ONE, "mmse", {}, 2).read(report)
        # A tone's phase is free, so this can only be less than the error stated.
        least = np.mean(np.abs(H) ** 2 + np.abs(seen) ** 2) - 2 * np.mean(
            np.abs((H * seen.conj()).mean((1, 2)))
        )
        assert least <= report.channel_error < 1.5 * least
        errors.append(report.channel_error)
    assert (np.diff(db(np.array(errors))) < -3).all()


@pytest.mark.parametrize(
    ("tx", "streams", "angles"), [(2, 1, 2), (2, 2, 2), (4, 2, 10), (8, 4, 44)]
)
def test_givens_angles_are_as_many_as_the_standard_has_and_restore_the_vectors(tx, streams, angles):
    V = np.array([np.linalg.qr(each)[0] for each in rayleigh(5, tx, streams)])
    phi, psi = givens.to_angles(V)
    assert phi.shape[1] + psi.shape[1] == angles
    assert np.allclose(
        givens.from_angles(phi, psi, tx, streams), V * np.exp(-1j * np.angle(V[:, -1:]))
    )


@pytest.mark.parametrize(
    ("scheme", "config", "feedback"),
    [
        ("rs-mmse-dthp", Config(4, (2, 1)), "givens"),
        ("bd", THREE, "givens"),
        ("jpbd", Config(4), "compressed"),
    ],
)
def test_short_reports_keep_most_of_the_goodput(scheme, config, feedback):
    whole, short = (
        mumimo.run_link(scheme, config, snr_db=22, frames=50, clock_ppm=10, feedback=each)
        for each in ("full", feedback)
    )
    assert short.feedback_bits < whole.feedback_bits / 2.5
    assert short.goodput_bps_hz > 0.8 * whole.goodput_bps_hz


def test_a_longer_sounding_interval_saves_bits_and_costs_goodput_only_if_the_channel_moves():
    def run(interval, doppler_hz):
        return mumimo.run_link("zf", frames=60, sounding_interval=interval, doppler_hz=doppler_hz)

    often, seldom = run(1, 0), run(10, 0)
    assert seldom.feedback_bits < often.feedback_bits / 6
    assert seldom.goodput_bps_hz > 0.95 * often.goodput_bps_hz
    assert run(10, 20).goodput_bps_hz < 0.8 * run(1, 20).goodput_bps_hz


@pytest.mark.parametrize(("scheme", "feedback"), [("mmse", "compressed"), ("codebook-wl", "full")])
def test_files_arrive_when_reports_are_lost_late_and_repeated(tmp_path, scheme, feedback):
    files = write_files(tmp_path, [200_000] * 3)
    faults = {"report_loss": 0.2, "report_disorder": 0.3, "doppler_hz": 5, "feedback": feedback}
    first, second = (
        mumimo.run_link(scheme, THREE, send=files, out=tmp_path, **faults) for _ in range(2)
    )
    assert all(arrived(files, tmp_path))
    assert first.reports_lost / (3 * first.frames) == pytest.approx(0.32, abs=0.1)
    assert first.reports_dropped > 5
    assert first.as_dict() == second.as_dict()


def test_with_every_report_lost_nothing_is_sent_and_nothing_hangs():
    assert mumimo.run_link(frames=20, report_loss=1).goodput_bps_hz == 0


@settings(max_examples=400)
@given(
    form=st.sampled_from([FORMS.taps, FORMS.givens, FORMS.codebook]),
    widths=st.lists(st.integers(0, 16), min_size=3, max_size=3),
    changed=st.lists(st.booleans(), min_size=4, max_size=4),
    grouping=st.integers(1, 60),
    seed=st.integers(0, 99),
)
def test_any_fields_give_a_finite_channel_or_are_refused(
    full, form, widths, changed, grouping, seed
):
    stage = {
        FORMS.taps: lambda: mumimo.report_compressor(ONE),
        FORMS.givens: lambda: mumimo.report_compressor(ONE, "givens"),
        FORMS.codebook: lambda: mumimo.codebook_selector(ONE),
    }[form]()
    report, rng = shortened(stage, full), np.random.default_rng(seed)
    fields = [
        (width, rng.integers(-(2**22) * (not width), 2 ** (width or 22), len(values) + seed % 2))
        if change
        else (old, values)
        for (old, values), width, change in zip(report.fields, widths, changed, strict=False)
    ]
    kept = fields if seed % 7 else fields[: seed % 3]
    report.set_packed(form, kept, 1e19, grouping if changed[3] else report.grouping)
    with suppress(ValueError):
        channel = Planner(ONE, "codebook", {}, 2).read(_native.Report(bytes(report)))
        assert channel.shape == (52, 2, 4)
        assert np.isfinite(channel).all()


def test_a_selector_with_another_codebook_is_named_and_its_reports_are_counted(full, capfd):
    report = shortened(mumimo.codebook_selector(ONE, options={"bits": 5}), full)
    control = mumimo.controller(ONE, "codebook")
    control._take_report(_native.to_pdu(bytes(report)))
    assert control.statistics()["reports_dropped"] == 1
    assert "another codebook" in capfd.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"feedback": "some"}, "feedback"),
        ({"feedback_bits": 100}, "compressed or givens"),
        ({"feedback": "compressed", "feedback_bits": 9}, "feedback_bits"),
        ({"feedback": "givens", "feedback_bits": 8}, "4, 6, 7 or 9"),
        ({"feedback": "givens", "grouping": 3}, "1, 2 or 4"),
        ({"feedback": "givens", "scheme": "jpbd"}, "single carrier"),
        ({"feedback": "givens", "scheme": "codebook"}, "reports indices"),
        ({"sounding_interval": 0}, "sounding_interval"),
        ({"report_loss": 20}, "report_loss"),
    ],
)
def test_bad_settings_are_named(arguments, named):
    with pytest.raises(ValueError, match=named):
        mumimo.run_link(**arguments)

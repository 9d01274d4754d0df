# SPDX-License-Identifier: GPL-3.0-or-later
"""Features compose: each mixture delivers its bytes, or is refused before the first frame."""

import numpy as np
import pytest
from support import arrived, write_files

from gnuradio import mumimo

CAUSES = "version 1|needs|takes no|serves users|has no option|reports indices|may be|option beyond"


def mixture(rng):
    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    names = [name for name in mumimo.schemes() if "wmmse" not in name]  # which are slow
    plain = [name for name in names if not name.startswith("rs-")]
    rx = tuple(one_of(1, 1, 2, 3) for _ in range(one_of(1, 2, 2, 3)))
    options = one_of({}, {}, {}, {"cancel": "modulo"}, {"cancel": "code"}, {"subband": 20})
    config = mumimo.LinkConfig(one_of(2, 3, 4, 6), rx, payload_symbols=32, version=one_of(1, 2, 2))
    settings = {
        "detector": one_of("zf", "mmse", "mmse", "sic", "ml"),
        "feedback": one_of("full", "full", "compressed", "givens"),
        "csi_error": one_of(0, 0, 0.03),
    }
    return one_of(*one_of(names, plain)), config, settings | {"options": options}


def outcome(folder, scheme, config, settings):
    """None if the files arrive, or the cause of the refusal."""
    folder.mkdir()
    files, frames = write_files(folder, [3000] * config.users), []
    sending = {"send": files, "out": folder, "progress": lambda frame, _: frames.append(frame)}
    try:
        result = mumimo.run_link(scheme, config, "tdl-a", 28, **settings, **sending)
    except ValueError as error:
        if frames:
            raise
        return str(error)
    assert all(arrived(files, folder)), (scheme, config, settings, result.faults)
    return None


@pytest.mark.parametrize("seed", range(2))
def test_drawn_mixtures_deliver_or_are_refused_at_once(tmp_path, seed):
    rng = np.random.default_rng(seed)
    causes = [outcome(tmp_path / str(n), *mixture(rng)) for n in range(30)]
    assert causes.count(None) >= 10
    for cause in filter(None, causes):
        assert any(word in cause for word in CAUSES.split("|")), cause


def test_a_common_stream_over_the_dirty_paper_code_is_refused_in_version_1(tmp_path):
    settings = {"options": {"cancel": "code"}, "csi_error": 0.1}
    cause = outcome(tmp_path / "a", "rs-mmse-dthp", mumimo.LinkConfig(4, (1,) * 4), settings)
    assert "common stream" in cause


def test_under_thp_a_user_with_sic_cancels_its_own_streams_and_is_spared_the_modulo():
    def goodput(detector):
        config = mumimo.LinkConfig(2, (2,))
        return mumimo.run_link("mmse-dthp", config, snr_db=8, frames=30, detector=detector)

    assert goodput("sic").goodput_bps_hz > 1.05 * goodput("mmse").goodput_bps_hz

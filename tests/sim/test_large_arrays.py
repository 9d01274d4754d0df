# SPDX-License-Identifier: GPL-3.0-or-later
"""Links at the limits of 64 antennas and 32 streams."""

import numpy as np
import pytest

from gnuradio import mumimo
from gnuradio.mumimo.radio.zmtp import MOST_BYTES

Config = mumimo.LinkConfig


def test_64_antennas_deliver_files_to_16_users_at_60_bits(tmp_path):
    files = [tmp_path / f"{user}.bin" for user in range(16)]
    for user, file in enumerate(files):
        file.write_bytes(np.random.default_rng(user).bytes(350_000))
    config = Config(64, (1,) * 16, version=2)
    result = mumimo.run_link("mmse", config, send=files, out=tmp_path / "out")
    for user, file in enumerate(files):
        assert (tmp_path / f"out/user{user}" / file.name).read_bytes() == file.read_bytes()
    assert result.goodput_bps_hz > 60


@pytest.mark.parametrize(("version", "scheme"), [(2, "zf-dthp"), (1, "czf-sesam")])
def test_32_streams_cancel_one_another(version, scheme):
    config = Config(48, (2,) * 16, payload_symbols=40, version=version)
    result = mumimo.run_link(scheme, config, "rayleigh", 35, frames=4)
    assert result.config.streams == 32
    assert all(user["bytes"] > 0 and user["block_error_rate"] < 0.3 for user in result.users)


def test_the_largest_report_fits_one_message():
    config = Config(64, (4,), 2048)
    assert 1 << 20 < 8 * 64 * 4 * len(config._grid.row_tones) < MOST_BYTES - 10_000


def test_streams_stop_at_32():
    assert Config(64, (4,) * 16, version=2).streams == 32
    with pytest.raises(ValueError, match="32; got 33"):
        Config(64, (4,) * 16, streams=33, version=2)
    with pytest.raises(ValueError, match="Raise subband"):
        Config(64, (4,) * 16, subband=20, version=2)

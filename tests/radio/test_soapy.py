# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers on the stock Soapy Source, through the module in tests/soapy."""

import pytest
from radios import run
from support import BUILD, arrived, write_files

from gnuradio.mumimo.radio import testbed

pytest.importorskip("gnuradio.soapy")
MODULES = BUILD / "tests/soapy/modules"
pytestmark = pytest.mark.skipif(not MODULES.exists(), reason="SoapySDR's headers were not found")
CHEAP = ('[[user]]\nargs = "', '[[user]]\nargs = "driver=mumimo_test,'), ("5e6", "2e6")


@pytest.fixture(autouse=True)
def _module(monkeypatch):
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(MODULES))


def test_a_file_arrives_through_an_overflow_and_a_poor_oscillator(tmp_path, scenario):
    poor = ("ppm = 10", "ppm = 50\nseed = 4"), ("2.45e9", "5.8e9"), ("= []", '= ["overflow@0.1"]')
    files = write_files(tmp_path, [150_000, 60_000])
    result = run(scenario(*CHEAP, *poor), send=files, out=tmp_path)
    assert all(arrived(files, tmp_path))
    cheap, usrp = result["users"]
    assert abs(cheap["carrier_offset_hz"]) > 60e3
    assert (cheap["overflows"], cheap["lost_samples"]) == (1, 0)  # it cannot tell how many
    assert (usrp["overflows"], usrp["lost_samples"]) == (1, 5000)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("mumimo_test", "mumimo_absent"), "Install the SoapySDR module"),
        (("2e6", "5e6"), "Unsupported sample rate"),
        (("2e6", "3.125e6"), "its USB cannot carry that rate"),
        (("[0]\ngain_db = 30", "[0]\ngain_db = 55"), "gain_db must be from 0 to 49.6"),
        (("[0]\n", '[0]\nantenna = "RX2"\n'), "antenna must be one of RX;"),
        (("[0]\n", '[0]\nclock_source = "external"\n'), "clock_source cannot be chosen"),
        (("[0]\n", "[0, 1]\n"), "number of channels"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(scenario, change, cause):
    refused = pytest.raises((ValueError, RuntimeError), match=rf"user\[0\]: .*{cause}")
    with testbed.Testbed(scenario(*CHEAP, change), False, [0]) as bed, refused:
        bed.open()

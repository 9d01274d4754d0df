# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenarios are checked before any radio is touched."""

import pytest
from support import ROOT

from gnuradio import uhd
from gnuradio.mumimo.radio import testbed
from gnuradio.mumimo.radio.scenario import load_scenario


@pytest.fixture(autouse=True)
def _no_radios(monkeypatch):
    for name in ("usrp_sink", "usrp_source"):
        monkeypatch.setattr(uhd, name, lambda *_: pytest.fail("a radio was touched"))


@pytest.mark.parametrize("name", ["first", "b210", "x310", "n310"])
def test_the_hardware_scenarios_load_but_do_not_transmit_as_shipped(tmp_path, name):
    path = ROOT / f"examples/testbed_{name}.toml"
    with pytest.raises(ValueError, match="frequency_hz is missing"):
        testbed.Testbed(path)
    text = path.read_text().replace("# frequency_hz =", "frequency_hz = 1e9")
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(ValueError, match=r"transmitter\.gain_db is missing"):
        testbed.Testbed(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("gain_db", "gian_db", "no key transmitter.gian_db. Did you mean gain_db"),
        ("[link]", "[lnik]", "Did you mean link"),
        ('"mmse"', '"msme"', "link.scheme"),
        ('"mmse"', '"mmse"\noptions = {colour = 1}', "colour"),
        ('"mmse"', '"mmse"\nfeedback_bits = 99', "compressed or givens"),
        ("gain_db = 30", 'gain_db = "30 dB"', "transmitter.gain_db must be a number"),
        ("gain_db = 30", "gain_db = true", "transmitter.gain_db must be a number"),
        ("2.45e9", "nan", "frequency_hz"),
        ("2.45e9", "2,45e9", "not TOML"),
        ('"mmse"', "\u201cmmse\u201d", "curly quotes"),
        ("channels = [0]", "channels = [0, 0]", r"user\[0\].channels"),
        ('"type=mumimo"', '""', "must name the device's type"),
        ('"type=mumimo"', '"driver=,type=mumimo"', "or its SoapySDR driver"),
        ('"type=mumimo"', '"driver=lime"', "only USRPs transmit"),
        ('"type=mumimo"\nchannels = [0]', '"driver=lime"\nchannels = [1]', "count up from 0"),
        ("format_version = 2", "format_version = 3", "newer"),
        ("127.0.0.1", "192.0.2.1", "not loopback"),
        ("tcp://", "udp://", "reports.address"),
        ("snr_db = 25", "snr_db = 999", r"\[virtual\], snr_db"),
        ("= []", '= ["meltdown@1"]', "faults"),
    ],
)
def test_a_wrong_key_or_value_is_named(scenario, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        load_scenario(scenario((old, new)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_scenario_means_the_same_however_it_was_saved(scenario, encoding, newline):
    path = scenario(("# Four", "# Gr\u00fc\u00dfe. Four"))
    clean = repr(load_scenario(path))
    path.write_bytes(path.read_text().replace("\n", newline).encode(encoding))
    assert repr(load_scenario(path)) == clean


def test_the_antenna_limit_reaches_the_design_whichever_scheme_runs(scenario):
    path = scenario(('"mmse"', '"mmse"\nantenna_limit = true'))
    assert load_scenario(path).options == {"antenna_limit": True}
    assert load_scenario(path, scheme="zf").options == {"antenna_limit": True}

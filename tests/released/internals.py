# SPDX-License-Identifier: GPL-3.0-or-later
"""All that these tests need beyond the public surface and plans.py. It follows the internals."""

from gnuradio.mumimo import _native, cli
from gnuradio.mumimo.control.planner import Planner
from gnuradio.mumimo.radio.scenario import load_scenario

COMMANDS = cli.mumimo
"""The click group."""


def fused_transmitter(config):
    """The one block that codes, precodes and frames in an OFDM Transmitter."""
    return _native.ofdm_transmitter(config)


def report_values(data):
    """Raises ValueError unless the bytes are a sound report."""
    report = _native.Report(data)
    values = {"user": report.user, "frame": report.frame, "heard": report.heard}
    if not report.heard:
        return values
    return values | {
        "started": report.ack.started,
        "received": report.ack.received,
        "delivered_bytes": report.delivered_bytes,
        "detector": report.detector.name,
        "noise": report.noise,
        "channel_error": report.channel_error,
        "carrier_offset": report.carrier_offset,
        "clock_ppm": report.clock_ppm,
        "streams": [[s.label, s.blocks, s.failures, s.sinr_db] for s in report.codewords],
        "form": report.form.name,
    }


def report_rewritten(data):
    return bytes(_native.Report(data))


def report_channel(data, config, scheme, options):
    """What the base station reads from a report, [tone or tap, rx or stream, tx], or None."""
    return Planner(config, scheme, options, 2).read(_native.Report(data))


def scenario_values(path):
    """A scenario's LinkConfig, and its other settings. No radio is touched."""
    scenario = load_scenario(path)
    keys = ("scheme", "options", "frequency_hz", "lo_offset_hz", "estimator", "detector", "address")
    radio_keys = ("channels", "gain_db", "antenna", "subdev")
    sources = ("clock_source", "time_source")  # where none is set, a device uses its own
    radios = [
        {key: getattr(radio, key) for key in radio_keys}
        | {key: ",".join(getattr(radio, key)) or "internal" for key in sources}
        for radio in (scenario.transmitter, *scenario.users)
    ]
    return scenario.config, {key: getattr(scenario, key) for key in keys} | {"radios": radios}

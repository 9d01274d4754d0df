# SPDX-License-Identifier: GPL-3.0-or-later
"""A testbed's TOML file. docs/scenario.md lists the keys."""

import os
import re
import secrets
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from .. import _native, checks
from ..blocks.report_stages import METHODS, ReportStage
from ..blocks.reporter import reporter_for
from ..channels.impairments import LIMITS_DB
from ..control.configs import link_for, link_schemes
from ..control.labels import parse_scheme
from ..control.planner import Planner
from ..control.turns import link_for_all
from ..text_files import read_text
from .devices import held_samples, join_args, parse_args
from .tables import REQUIRED, Table, parse_toml
from .transport import DEFAULT_ADDRESS, check_endpoint
from .virtual import VIRTUAL_TYPE, model_args, virtual_usrp

FORMAT_VERSION = 2
_MOST_BYTES = 1 << 20
_SOURCES = ("internal", "external", "gpsdo", "mimo", "none")
_TOP_KEYS = ("format_version", "frequency_hz", "lo_offset_hz", "sample_rate")
_TABLES = ("link", "transmitter", "user", "reports", "virtual")
_BURST_KEYS = ("backoff_db", "padding", "lead_s")
_FRAME_KEYS = ("fft_size", "prefix", "payload_symbols", "pilot_symbols")
_FEEDBACK_KEYS = ("feedback_bits", "grouping", "sounding_interval")
_LINK_KEYS = (
    "scheme",
    "compare",
    "options",
    "antenna_limit",
    "feedback",
    "estimator",
    "detector",
    "frame_version",
)
_CONTROL_KEYS = ("modulation", "code_rate", "harq", "prediction", "users_at_once")
_VIRTUAL_NUMBERS = ("snr_db", "clock_ppm", "doppler_hz", "dc_offset", "speed", *LIMITS_DB)


@dataclass(frozen=True)
class Radio:
    """One end's device, which may be several boards."""

    name: str
    """Its table's, for messages."""
    args: str
    channels: tuple[int, ...]
    gain_db: float | None
    antenna: str | None
    subdev: str | None
    bandwidth_hz: float | None
    clock_source: tuple[str, ...]
    """One for all boards, one for each, or none to leave the device's own."""
    time_source: tuple[str, ...]
    timed_tuning: bool

    @property
    def driver(self) -> str | None:
        """SoapySDR's, if it is one of its radios."""
        return parse_args(self.args).get("driver")

    @property
    def virtual(self) -> bool:
        return parse_args(self.args).get("type") == VIRTUAL_TYPE


@dataclass(frozen=True)
class Scenario:
    path: Path
    frequency_hz: float | None
    lo_offset_hz: float
    config: _native.LinkConfig
    scheme: str
    """The first, where options["compare"] lists several."""
    options: dict[str, Any]
    feedback: dict[str, Any]
    """Arguments of reporter_for()."""
    estimator: str
    detector: str
    transmitter: Radio
    bursts: dict[str, Any]
    """Arguments of burst_timer()."""
    users: tuple[Radio, ...]
    address: str
    bind: str
    key: str

    @property
    def most_lead_s(self) -> float | None:
        """What the transmitter's buffer holds, if that is known."""
        held = held_samples(self.transmitter.args, len(self.transmitter.channels))
        return None if held is None else held / self.config.sample_rate

    def reporter(self) -> ReportStage | None:
        return reporter_for(self.config, self.scheme, self.options, **self.feedback)

    def require_settings(self, radio: Radio) -> tuple[float, float]:
        """The frequency and the gain, which only the user may choose."""
        if self.frequency_hz is None or radio.gain_db is None:
            key = "frequency_hz" if self.frequency_hz is None else f"{radio.name}.gain_db"
            raise ValueError(
                f"scenario {self.path}: {key} is missing, and has no default. "
                "Transmit only into cables, or where you hold a licence."
            )
        return self.frequency_hz, radio.gain_db


_RADIO_KEYS = tuple(field.name for field in fields(Radio))[1:]


def _sources(name: str, value: Any) -> tuple[str, ...]:
    listed = value if isinstance(value, list) and value else [value]
    return tuple(checks.choice(name, each, _SOURCES) for each in listed)


def _radio(name: str, table: Table, most_channels: int) -> Radio:
    args, channels = table.text("args", REQUIRED), table.items("channels", REQUIRED)
    keys = parse_args(args)
    # With neither, UHD and SoapySDR would search the network for radios.
    if not re.fullmatch(r"[\w.+-]+", keys.get("driver", keys.get("type", "")), re.ASCII):
        raise ValueError(
            f'{name}.args must name the device\'s type, as in "type=b200,serial=...", '
            'or its SoapySDR driver, as in "driver=rtlsdr"'
        )
    channels = [checks.whole(f"{name}.channels", each, 0, 63) for each in channels]
    if not 1 <= len(set(channels)) == len(channels) <= most_channels:
        raise ValueError(f"{name}.channels must list 1 to {most_channels} channels, each once")
    radio = Radio(
        name,
        args,
        tuple(channels),
        table.number("gain_db", None, -20, 100),
        table.text("antenna", None),
        table.text("subdev", None),
        table.number("bandwidth_hz", None, 1e3, 1e10),
        table.get("clock_source", (), _sources),
        table.get("time_source", (), _sources),
        table.flag("timed_tuning", True),
    )
    if radio.driver and name == "transmitter":
        raise ValueError("transmitter.args names a SoapySDR driver, but only USRPs transmit")
    if radio.driver and channels != list(range(len(channels))):
        raise ValueError(f"{name}.channels must count up from 0 on a SoapySDR radio")
    if radio.driver and max(len(radio.clock_source), len(radio.time_source)) > 1:
        raise ValueError(f"{name} is a SoapySDR radio, so it has one clock_source and time_source")
    return radio


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _reports(values: Any, folder: Path) -> tuple[str, str, str]:
    table = Table("reports", values, ("address", "bind", "key", "key_file"))
    key, key_file = table.text("key", ""), table.text("key_file", None)
    if key_file is not None:
        if key:
            raise ValueError("give reports.key or reports.key_file, not both")
        key = read_text(folder / Path(key_file).expanduser(), 4096).strip()
    address = table.text("address", DEFAULT_ADDRESS)
    bind = table.text("bind", address)
    check_endpoint(address, key, "reports.address")
    check_endpoint(bind, key, "reports.bind")
    return address, bind, key


def _with_virtual(scenario: Scenario, values: Any, private_air: bool) -> Scenario:
    """Completes the arguments of the virtual devices."""
    keys = ("channel", "seed", "snapshot", "path_loss_db", "wait", "faults", "replay")
    table = Table("virtual", values, keys + _VIRTUAL_NUMBERS)
    channel = table.text("channel", "tdl-a")
    beside = scenario.path.parent / channel
    settings = _given(
        channel=beside if beside.is_file() else channel,
        seed=table.whole("seed", None, 0, 2**62),
        snapshot=table.whole("snapshot", None, 0, 2**31),
        path_loss_db=table.get("path_loss_db", None, lambda _, value: value),
        replay=table.flag("replay", None),
        wait=table.flag("wait", None),
        faults=table.items("faults", None),
        backoff_db=scenario.bursts.get("backoff_db"),
        **{key: table.number(key, None, -1e9, 1e9) for key in _VIRTUAL_NUMBERS},
    )
    place = os.fsencode(scenario.path.resolve())
    air = secrets.token_hex(6) if private_air else f"{zlib.crc32(place):08x}"

    def complete(radio: Radio, user: int | None) -> Radio:
        if not radio.virtual:
            return radio
        try:
            keys = parse_args(virtual_usrp(scenario.config, user, air, **settings))
        except ValueError as error:
            raise ValueError(f"in [virtual], {error}") from error
        try:
            return replace(
                radio, args=join_args(_given(driver=radio.driver) | keys | model_args(radio.args))
            )
        except ValueError as error:
            raise ValueError(f"in {radio.name}.args, {error}") from error

    def serial(radio: Radio) -> str | None:
        return parse_args(radio.args).get("serial") if radio.virtual and not radio.driver else None

    transmitter = complete(scenario.transmitter, None)
    users = [complete(radio, user) for user, radio in enumerate(scenario.users)]
    own = serial(scenario.transmitter)
    sharing = [k for k, radio in enumerate(scenario.users) if own and serial(radio) == own]
    if len(sharing) > 1:
        raise ValueError("a virtual USRP receives for one user: give the others their own serial")
    for k in sharing:
        both = join_args(parse_args(transmitter.args) | parse_args(users[k].args))
        transmitter, users[k] = replace(transmitter, args=both), replace(users[k], args=both)
    return replace(scenario, transmitter=transmitter, users=tuple(users))


def _scenario(
    path: Path, values: dict[str, Any], scheme: str | Sequence[str] | None, fair: bool
) -> Scenario:
    version = values.get("format_version", 1)
    if checks.whole("format_version", version, 1, 10**9) > FORMAT_VERSION:
        raise ValueError(f"its format is newer than version {FORMAT_VERSION}; upgrade gr-mumimo")
    top = Table("", values, _TOP_KEYS + _TABLES)
    sending = Table("transmitter", top.mapping("transmitter"), _RADIO_KEYS + _BURST_KEYS)
    transmitter = _radio("transmitter", sending, 64)
    listed = values.get("user")
    if not isinstance(listed, list) or not 1 <= len(listed) <= 16:
        raise ValueError("it needs a [[user]] table for each user, from 1 to 16")
    users = tuple(
        _radio(f"user[{k}]", Table(f"user[{k}]", each, _RADIO_KEYS), 4)
        for k, each in enumerate(listed)
    )

    link = Table(
        "link", top.mapping("link"), _LINK_KEYS + _CONTROL_KEYS + _FRAME_KEYS + _FEEDBACK_KEYS
    )
    name, options = link.choice("scheme", "mmse", link_schemes()), dict(link.mapping("options"))
    compare = link.items("compare", None)
    if compare is not None and "scheme" in top.mapping("link"):
        raise ValueError("give link.scheme or link.compare, not both")
    if isinstance(scheme, str):
        (name, options), compare = parse_scheme(scheme), None
    elif scheme is not None:
        options, compare = {}, scheme
    elif isinstance(options.get("codebook"), str):
        options["codebook"] = path.parent / options["codebook"]
    if link.flag("antenna_limit", False):
        options["antenna_limit"] = True
    rate = top.number("sample_rate", REQUIRED, 1e4, 1e10)
    frame = _given(**{key: link.whole(key, None, 1, 4096) for key in _FRAME_KEYS})
    frame["version"] = link.whole("frame_version", version, 1, 2)
    options |= {key: value for key, value in top.mapping("link").items() if key in _CONTROL_KEYS}
    antennas = (len(transmitter.channels), [len(user.channels) for user in users])
    config = _native.LinkConfig(*antennas, **frame)
    if compare is None:
        config, options = link_for(name, config, options, rate)
    else:
        name, config, options = link_for_all(compare, config, options, rate)
    if fair:
        options.setdefault("fair", True)
    Planner(config, name, options, 2)  # refuses a bad option
    lead_s = 0.02 if config.version == 1 else min(max(0.01, config.frame_samples / rate), 0.02)
    scenario = Scenario(
        path,
        top.number("frequency_hz", None, 1e6, 1e11),
        top.number("lo_offset_hz", 0, -1e9, 1e9),
        config,
        name,
        options,
        _given(
            feedback=link.choice("feedback", None, METHODS),
            **{key: link.whole(key, None, 1, 1 << 20) for key in _FEEDBACK_KEYS},
        ),
        link.choice("estimator", "mmse", ("ls", "mmse")),
        link.choice("detector", "mmse", _native.Detector.__members__),
        transmitter,
        _given(
            backoff_db=sending.number("backoff_db", None, -20, 100),
            padding=sending.whole("padding", None, 0, config.frame_samples // 4),
            lead_s=sending.number("lead_s", lead_s, 1e-4, 10),
        ),
        users,
        *_reports(top.mapping("reports"), path.parent),
    )
    if (most_s := scenario.most_lead_s) is not None:
        scenario.bursts["lead_s"] = max(min(scenario.bursts["lead_s"], most_s), 1e-4)
    scenario.reporter()  # refuses settings that do not go together
    return scenario


def load_scenario(
    path: str | os.PathLike[str],
    scheme: str | Sequence[str] | None = None,
    fair: bool = False,
    private_air: bool = False,
) -> Scenario:
    """Reads and checks a scenario. It touches no radio.

    `scheme`, or a list to compare, replaces the file's and its options. With `private_air`, no
    other process shares the virtual devices' air; otherwise all that read this file do.
    """
    text = read_text(path, _MOST_BYTES)
    try:
        values = parse_toml(text)
        scenario = _scenario(Path(path), values, scheme, fair)
        return _with_virtual(scenario, values.get("virtual", {}), private_air)
    except ValueError as error:
        raise ValueError(f"scenario {path}: {error}") from error

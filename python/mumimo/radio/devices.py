# SPDX-License-Identifier: GPL-3.0-or-later
"""UHD's device arguments, and what they tell of a radio's buffers."""

from collections.abc import Mapping

_TYPE_OF_MODEL = {"b210": "b200", "x310": "x300", "n310": "n3xx"}
_USB_FRAMES = "256"
"""UHD's 16 hold a few milliseconds."""
_USB_FRAME_SAMPLES = 2040
_FPGA_SAMPLES = {"b200": 8192, "x300": 131072, "n3xx": 65536, "mumimo": 131072}
"""For each channel, in the stock FPGA images."""


def parse_args(args: str) -> dict[str, str]:
    pairs = (each.partition("=") for each in args.split(",") if each.strip())
    return {key.strip(): value.strip() for key, _, value in pairs}


def join_args(keys: Mapping[str, object]) -> str:
    return ",".join(f"{key}={value}" for key, value in keys.items())


def _type(keys: Mapping[str, str]) -> str:
    return _TYPE_OF_MODEL.get(keys.get("model", ""), keys.get("type", ""))


def with_deep_buffers(args: str) -> str:
    """Asks for more than UHD's default, unless the arguments say how much."""
    keys = parse_args(args)
    if _type(keys) != "b200":
        return args
    return join_args(dict.fromkeys(("num_send_frames", "num_recv_frames"), _USB_FRAMES) | keys)


def held_samples(args: str, channels: int) -> int | None:
    """How many of each channel's samples a transmitter takes before it blocks, if that is known."""
    keys = parse_args(with_deep_buffers(args))
    if _type(keys) != "b200":
        return _FPGA_SAMPLES.get(_type(keys))
    if not (frames := keys["num_send_frames"]).isdecimal():
        raise ValueError(f"num_send_frames must be a whole number; got {frames!r}")
    return _FPGA_SAMPLES["b200"] + int(frames) * _USB_FRAME_SAMPLES // channels

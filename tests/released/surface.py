# SPDX-License-Identifier: GPL-3.0-or-later
"""Today's public surface. Each section gives a list of facts for each thing in it."""

import dataclasses
import inspect
import re
from pathlib import Path

import click
import yaml
from released import golden, internals

from gnuradio import mumimo

GRC = Path(__file__).resolve().parents[2] / "grc"
NEEDS = "needs "
"""Starts the one kind of fact that may go but never come: an argument without a default."""

_COMMANDS = {
    "link": ["link", "--frames", "4"],
    "link on a single carrier": ["link", "--scheme", "jpbd", "--frames", "4"],
    "link --send": ["link", "--send", *[golden.DATA / "sweep.csv"] * 2, "--out", "received"],
    "sweep --link": golden.SWEEP,
    "rx": golden.REPLAY,
    "channel": ["channel", golden.DATA / "recording/channel.npz"],
    "schemes": ["schemes"],
}


def _bound_parameters(function):
    """pybind11 gives a signature only as a docstring's first line."""
    listed = re.match(r"\w+\((.*)\) -> ", function.__doc__)[1]
    positional = True
    for part in re.split(r", (?=\w+: |\*)", listed) if listed else ():
        positional &= not part.startswith("*")
        if part != "*":
            yield part.partition(":")[0], positional, part.partition(" = ")[2] or None


def _parameters(function):
    """Each one's name, whether it has a position, and its default as text."""
    if not (inspect.isfunction(function) or inspect.ismethod(function)):
        yield from _bound_parameters(function)
        return
    for name, each in inspect.signature(function).parameters.items():
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        default = None if each.default is each.empty else repr(each.default)
        yield stars + name, each.kind == each.POSITIONAL_OR_KEYWORD, default


def signature(function):
    facts = []
    parameters = [each for each in _parameters(function) if each[0] != "self"]
    for place, (name, positional, default) in enumerate(parameters):
        if name.startswith("*"):
            facts.append("takes " + re.sub(r"\w", "", name))
            continue
        facts += [f"takes {name}", *[f"{name} at {place}"] * positional]
        if default is None:
            facts.append(NEEDS + name)
        else:  # Python and C++ spell one value in several ways
            plain = re.sub(r"\.0(?=$|[,)\]])", "", default).replace("(", "[").replace(")", "]")
            facts.append(f"{name} = {plain}")
    return facts


def _members(name, kind, instance=None):
    """What the module adds to GNU Radio's own classes."""
    ours = [base for base in kind.__mro__ if "mumimo" in base.__module__]
    names = {key for base in ours for key in vars(base)} | set(getattr(instance, "__dict__", ()))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    names -= {"gateway", "msg_handlers", "py_io_signature", "start", "stop", "msg_connect"}
    names = sorted(key for key in names if not key.startswith("_"))
    found = {name: [f"has {key}" for key in names]}
    for key in names:
        if callable(method := getattr(kind, key, None)):
            found[f"{name}.{key}"] = signature(method)
    return found


def _results():
    """Objects that users are handed, and those whose attributes only an instance has."""
    config = mumimo.LinkConfig()
    tx, rx, air = mumimo.transmitter(config), mumimo.receiver(config), mumimo.mimo_channel(config)
    link = mumimo.run_link(config=config, frames=3)
    return {
        "transmitter()": tx,
        "transmitter().encoder": tx.encoder,
        "receiver()": rx,
        "receiver().decoder": rx.decoder,
        "mimo_channel()": air,
        "mimo_channel().multipath": air.multipath,
        "report_compressor()": mumimo.report_compressor(config),
        "dirty_paper_code()": mumimo.dirty_paper_code(length=1000),
        "open_channel()": mumimo.open_channel(golden.DATA / "recording/channel.npz"),
        "run_link()": link,
        "run_link().traces[]": link.traces[0],
    }


def python():
    found = {"__all__": list(mumimo.__all__), "schemes()": list(mumimo.schemes())}
    for name in mumimo.__all__:
        value = getattr(mumimo, name)
        if inspect.isclass(value):
            found |= _members(name, value)
            found[name] += signature(value.__init__)
        else:
            found[name] = signature(value)
    results = _results()
    for name, value in results.items():
        found |= _members(name, type(value), value)
    found["controller.statistics()"] = _keys(results["transmitter()"].controller.statistics())
    return found


def _flags(command):
    facts = []
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for each in command.params:
        if each in arguments:
            names = [f"argument {arguments.index(each)}"]
        else:
            names = [*each.opts, *each.secondary_opts]
        name, default = names[0], each.default
        facts += names + [NEEDS + name] * each.required
        facts += [f"{name} takes several"] * (each.multiple or each.nargs == -1)
        facts += [f"{name} is a switch"] * getattr(each, "is_flag", False)
        facts += [f"{name} may be {choice}" for choice in getattr(each.type, "choices", ())]
        if type(default) in (str, int, float, list, tuple):
            facts.append(f"{name} = {list(default) if type(default) is tuple else default}")
    return facts


def flags():
    group = internals.COMMANDS
    return {name: _flags(each) for name, each in {"mumimo": group, **group.commands}.items()}


def _keys(value, path=""):
    if isinstance(value, list):
        return sorted({key for each in value for key in _keys(each, f"{path}[]")})
    if not isinstance(value, dict):
        return []
    paths = {key: f"{path}.{key}".lstrip(".") for key in value}
    return [each for key in value for each in (paths[key], *_keys(value[key], paths[key]))]


def json_keys():
    return {name: _keys(golden.command(*args)[0]) for name, args in _COMMANDS.items()}


def _block(block):
    """A stored flowgraph may leave a parameter out, so its default is released too."""
    facts = []
    for each in block["parameters"]:
        facts += [f"has {each['id']}", f"{each['id']} = {each.get('default', '')}"]
        facts += [f"{each['id']} may be {option}" for option in each.get("options", ())]
    for side in ("inputs", "outputs"):
        ports = block.get(side, [])
        streams = [port for port in ports if port.get("domain") != "message"]
        facts += [f"{side}: stream {n} of {port['dtype']}" for n, port in enumerate(streams)]
        facts += [f"{side}: message {port['id']}" for port in ports if port not in streams]
    return facts


def grc():
    blocks = [yaml.safe_load(path.read_text()) for path in sorted(GRC.glob("*.block.yml"))]
    return {block["id"]: _block(block) for block in blocks}


SECTIONS = {"python": python, "flags": flags, "json": json_keys, "grc": grc}


def breaks(released, today):
    """What a program written against `released` would stumble over."""
    found = [f"{name} is gone" for name in released if name not in today]
    for name in released.keys() & today.keys():
        old, new = set(released[name]), set(today[name])
        found += [f"{name}: lost '{fact}'" for fact in old - new if not fact.startswith(NEEDS)]
        found += [f"{name}: now {fact}" for fact in new - old if fact.startswith(NEEDS)]
    return sorted(found)

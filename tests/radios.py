# SPDX-License-Identifier: GPL-3.0-or-later
"""Helpers for the tests of testbeds."""

import re

from support import ROOT

from gnuradio.mumimo.radio import testbed

_MODELS = {"b200": "b210", "x300": "x310", "n3xx": "n310"}


def on_models(folder, name, tables="", virtual="", changes=()):
    """A shipped scenario for hardware, changed as the lab guide says for a rehearsal."""
    text = (ROOT / f"examples/testbed_{name}.toml").read_text()
    text = re.sub(r"type=(\w+)", lambda found: f"type=mumimo,model={_MODELS[found[1]]}", text)
    text = text.replace("# frequency_hz =", "frequency_hz = 2.45e9")
    text = text.replace("# gain_db =", "gain_db = 30")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / "bed.toml").write_text(f"{text}\n{tables}\n[virtual]\n{virtual}\n")
    return folder / "bed.toml"


def run(*args, frames=None, until=lambda figures: False, **given):
    """A Testbed's summary, once it ends or `until` holds."""
    with testbed.Testbed(*args, **given) as bed:
        bed.open()
        return bed.run(frames, 100, show=lambda figures: until(figures) and bed.stop())


def written(folder):
    return sum(path.stat().st_size for path in folder.glob(".partial*"))

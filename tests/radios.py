# SPDX-License-Identifier: GPL-3.0-or-later
"""Helpers for the tests of testbeds."""

import re
import socket
from contextlib import ExitStack, suppress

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


def all_served(figures):
    return all(user["packets"] > 3 for user in figures["users"])


def written(folder):
    return sum(path.stat().st_size for path in folder.glob(".partial*"))


class Ports:
    """Two users' UDP ports: free ones from `into`, and from `out` those that this listens on."""

    def __init__(self, stack):
        self.out, self._listening = self._neighbours(stack)
        with ExitStack() as probes:
            self.into, _ = self._neighbours(probes)

    @staticmethod
    def _neighbours(stack):
        while True:
            pair = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2)]
            pair[0].bind(("127.0.0.1", 0))
            first = pair[0].getsockname()[1]
            with suppress(OSError, OverflowError):
                pair[1].bind(("127.0.0.1", first + 1))
                for each in pair:
                    each.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
                    each.settimeout(60)
                return first, pair

    def send(self, user, datagram):
        self._listening[user].sendto(datagram, ("127.0.0.1", self.into + user))

    def receive(self, user):
        return self._listening[user].recv(1 << 16)

    def exchange(self, sent, window=100):
        """What comes of each user's datagrams. Few are on their way, so no socket overflows."""
        got = [[] for _ in sent]
        for n in range(len(sent[0]) + window):
            for user, own in enumerate(sent):
                if n >= window:
                    got[user].append(self.receive(user))
                if n < len(own):
                    self.send(user, own[n])
        return got

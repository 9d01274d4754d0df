# SPDX-License-Identifier: GPL-3.0-or-later
"""Datagrams through the virtual testbed, on loopback."""

import json
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from radios import Ports, run
from support import until

from gnuradio.mumimo.radio import testbed


@pytest.fixture
def ports():
    with ExitStack() as stack:
        yield Ports(stack)


def test_datagrams_keep_their_bounds_and_order(scenario, start, ports):
    rng = np.random.default_rng(0)
    sent = [[rng.bytes(size) for size in rng.integers(1, 1401, 2000)] for _ in range(2)]
    sent[0][5:8] = b"", b"T", rng.bytes(65_507)
    path = scenario(("= []", '= ["overflow@0.3"]'))
    process = start("testbed", path, "--udp-in", ports.into, "--udp-out", ports.out)
    until(lambda: "Running" in process.log.read_text())
    got = ports.exchange(sent)
    process.send_signal(signal.SIGINT)
    users = json.loads(process.communicate(timeout=60)[0])["users"]
    assert got == sent
    assert process.returncode == 0
    for user in users:
        assert (user["datagrams_in"], user["datagrams_out"]) == (2000, 2000)
        assert user["datagrams_dropped"] == user["damaged_packets"] == 0


def test_overload_drops_whole_datagrams_and_counts_them(scenario, ports):
    """More than the queue and the socket hold, while nothing leaves."""
    with testbed.Testbed(scenario(), udp_in=ports.into, udp_out=ports.out) as bed:
        bed.open()
        for number in range(400):
            ports.send(0, number.to_bytes(2, "big") * 30_000)
        held = 400 - bed.summary()["users"][0]["datagrams_dropped"]
        assert 0 < held < 250
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(bed.run, seconds=100)
            got = [ports.receive(0) for _ in range(min(held, 8))]
            bed.stop()
        assert running.result()["users"][0]["datagrams_in"] <= held
    assert all(each == each[:2] * 30_000 for each in got)
    assert got == sorted(set(got))


def test_memory_stays_flat_at_ten_times_the_links_rate(scenario, start, ports):
    path = scenario(("wait = true", "speed = 0.1\n#"))  # under 0.5 MB/s for each user
    process = start("testbed", path, "--udp-in", ports.into, "--udp-out", ports.out)
    until(lambda: "Running" in process.log.read_text())

    def megabytes_after(count):
        for number in range(count):
            ports.send(0, bytes(50_000))
            time.sleep(0.004 * (number % 2))
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.split("RssAnon:")[1].split()[0]) / 1000

    full, later = megabytes_after(600), megabytes_after(1000)
    process.send_signal(signal.SIGINT)
    user = json.loads(process.communicate(timeout=60)[0])["users"][0]
    assert later - full < 10  # of the 50 MB that were offered meanwhile
    assert user["datagrams_dropped"] > 1000
    assert 0 < 10 * user["datagrams_out"] < 1600


def test_a_run_that_gets_no_datagram_says_so(monkeypatch, scenario, ports):
    monkeypatch.setattr(testbed, "_PATIENCE_S", 0.1)
    (fault,) = run(scenario(), frames=1, udp_in=ports.into)["faults"]
    assert f"No datagram came to 127.0.0.1:{ports.into}" in fault


def test_ports_that_cannot_work_are_refused(tmp_path, scenario, ports):
    for given, cause in [
        ({"udp_in": 65_535}, "udp_in must be .* 65534"),
        ({"udp_out": 0}, "udp_out must be"),
        ({"udp_in": ports.out}, f"cannot take UDP port {ports.out}"),
        ({"udp_in": ports.into, "udp_out": ports.into + 1}, "overlap"),
        ({"udp_in": ports.into, "send": [__file__] * 2, "out": tmp_path}, "not both"),
    ]:
        with pytest.raises((ValueError, RuntimeError), match=cause):
            testbed.Testbed(scenario(), **given)

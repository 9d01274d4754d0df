# SPDX-License-Identifier: GPL-3.0-or-later
"""./run soak: a long run on virtual B210s, with moving users and random faults.

Each end is a process of its own. It fails if a packet is damaged, an end fails, a user's packets
stop, or a process keeps growing.
"""

import argparse
import json
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from gnuradio.mumimo.radio.scenario import load_scenario

MUMIMO = [sys.executable, "-m", "gnuradio.mumimo"]
EXAMPLE = Path(__file__).parents[1] / "examples/testbed_first.toml"
FAULTS = ("overflow", "underflow", "late_burst", "lost_packet", "phase_jump")
FAULTS_PER_RUN = 200
STEPS_BETWEEN_EVENTS = 30
MOST_GROWTH_MB = 5
LEAST_GOODPUT = 0.5
"""In bit/s/Hz. Less means that a user was cut off for much of the run."""


def write_scenario(path, given, rng):
    """Returns the faults that it has put in."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    text = EXAMPLE.read_text().replace("type=b200", "type=mumimo,model=b210")
    text = text.replace("# frequency_hz =", "frequency_hz = 2.45e9")
    text = text.replace("# gain_db =", "gain_db = 30").replace('"mmse"', json.dumps(given.scheme))
    text += f'[reports]\naddress = "tcp://127.0.0.1:{port}"\n[virtual]\nclock_ppm = 5\n'
    text += f"seed = {given.seed}\ndoppler_hz = {given.doppler}\n"
    path.write_text(text)
    config = load_scenario(path).config
    air_s = given.frames * config.frame_samples / config.sample_rate
    kinds = rng.choices(FAULTS, k=min(FAULTS_PER_RUN, given.frames // 200))
    faults = [f"{kind}@{rng.uniform(0, air_s):.3f}" for kind in kinds]
    path.write_text(f"{text}faults = {json.dumps(faults)}\n")
    return Counter(kinds)


class End:
    def __init__(self, *words):
        line = [*MUMIMO, *map(str, words), "--json"]
        self.log = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self.process = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=self.log, text=True)
        self.megabytes = []

    @property
    def running(self):
        """It takes signals only once it has said so."""
        return "Running" in Path(f"/proc/self/fd/{self.log.fileno()}").read_text()

    def measure(self):
        for line in Path(f"/proc/{self.process.pid}/status").read_text().splitlines():
            if line.startswith("RssAnon:"):
                self.megabytes.append(int(line.split()[1]) / 1024)

    def quarters(self):
        """The median size in each quarter of its life."""
        n = len(self.megabytes)
        parts = (sorted(self.megabytes[k * n // 4 : (k + 1) * n // 4]) for k in range(4))
        return [round(part[len(part) // 2], 1) for part in parts if part]

    def finish(self):
        self.process.send_signal(signal.SIGINT)
        output = self.process.communicate(timeout=60)[0]
        if self.process.returncode:
            self.log.seek(0)
            sys.exit(f"{self.process.args} failed:\n{self.log.read()[-2000:]}")
        return json.loads(output)


def soak(path, given, rng, ends):
    """User 0 stays throughout. User 1 is restarted now and then, and all ends are retuned."""
    events, lives = write_scenario(path, given, rng), []
    ends += [End("rx", path, "--user", user) for user in (0, 1)]
    ends.append(tx := End("tx", path, "--frames", given.frames))
    while tx.process.poll() is None and all(each.process.poll() is None for each in ends):
        for each in ends:
            each.measure()
        time.sleep(0.5)
        if rng.randrange(STEPS_BETWEEN_EVENTS) or not all(each.running for each in ends):
            continue
        events[event := rng.choice(("restart", "retune"))] += 1
        if event == "restart":
            lives.append(ends[1].finish())
            ends[1] = End("rx", path, "--user", 1)
        else:
            was, then = ("2.45e9", "2.46e9")[:: 1 if events["retune"] % 2 else -1]
            path.write_text(path.read_text().replace(was, then))
            for each in ends:
                each.process.send_signal(signal.SIGUSR1)
    stayer, last, sent = (
        each.finish() if each.running or each.process.poll() else None for each in ends
    )
    lives = [each["users"][0] for each in (stayer, last, *lives) if each]
    return {
        "frames": sent["frames"],
        "air_s": round(sent["samples"] / sent["sample_rate"], 1),
        "injected": events,
        "transmitter": sent["transmitter"],
        "overflows": lives[0]["overflows"],
        "goodput_bps_hz": [round(user["goodput_bps_hz"], 2) for user in sent["users"]],
        "packets": sum(each["packets"] for each in lives),
        "damaged_packets": sum(each["damaged_packets"] for each in lives),
        "megabytes_by_quarter": {"tx": tx.quarters(), "rx": ends[0].quarters()},
    }


def main():
    parser = argparse.ArgumentParser("./run soak", description=__doc__)
    parser.add_argument("--frames", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scheme", default="mmse")
    parser.add_argument("--doppler", type=float, default=0.3, help="In hertz.")
    given, ends = parser.parse_args(), []
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder:
        try:
            result = soak(Path(folder, "soak.toml"), given, random.Random(given.seed), ends)
        finally:
            for each in ends:
                each.process.kill()
                each.process.wait()
    sizes = result["megabytes_by_quarter"].values()
    checks = {
        "it ended early": result["frames"] < given.frames,
        "packets were damaged": result["damaged_packets"] > 0,
        "a user was cut off": min(result["goodput_bps_hz"]) < LEAST_GOODPUT,
        "memory grew": any(each[-1] > each[1] + MOST_GROWTH_MB for each in sizes),
    }
    result["faults"] = [fault for fault, found in checks.items() if found]
    print(json.dumps(result, indent=2))
    sys.exit(bool(result["faults"]))


if __name__ == "__main__":
    main()

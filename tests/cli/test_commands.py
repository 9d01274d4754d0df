# SPDX-License-Identifier: GPL-3.0-or-later
import json

import pytest
from support import arrived, command, command_json, measured, write_files


def test_the_demo_shows_where_each_family_wins_in_under_500_mb(tmp_path):
    megabytes, output = measured("demo", "--json", cwd=tmp_path)
    assert megabytes < 500
    assert (tmp_path / "mumimo-demo.png").read_bytes().startswith(b"\x89PNG")
    result = json.loads(output)
    good, poor = (
        {each["scheme"]: each["goodput_bps_hz"] for each in result[key]}
        for key in ("compared", "compared_with_poor_reports")
    )
    assert good["dpc"] > good["mmse-dthp"] > 1.15 * good["mmse"]
    assert poor["rs-mmse"] > 1.1 * poor["mmse"]
    assert result["scheme"] == "auto"
    assert all(user["doppler_hz"] > 10 and user["bytes"] for user in result["users"])


def test_link_sends_files_and_prints_only_json(tmp_path):
    files = write_files(tmp_path, [30_000, 1])
    flags = ["--scheme", "bd", "--rx", "2,1", "--allocation", "water-filling", "--send", *files]
    result = command_json("link", *flags, "--out", tmp_path)
    assert all(arrived(files, tmp_path))
    assert [user["bytes"] for user in result["users"]] == [30_000, 1]
    assert result["goodput_bps_hz"] == pytest.approx(
        8 * 30_001 / result["frames"] / result["frame_samples"]
    )
    assert result["feedback_bits"] > result["frames"] * 52 * 3 * 4 * 64
    keys = {"sinr_db", "predicted_sinr_db", "bytes", "frames_missed", "block_error_rate"}
    assert keys <= set(result["users"][0])


def test_an_unreachable_user_fails_the_command_and_warnings_stay_off_the_json(tmp_path):
    files = write_files(tmp_path, [1000, 1000])
    done = command(
        "link", "--snr", -5.5, "--path-loss", 0, 60, "--send", *files, "--out", tmp_path, "--json"
    )
    assert done.returncode == 1
    assert "user 1 cannot be reached" in done.stderr
    assert json.loads(done.stdout)["users"][1]["sinr_db"] is None


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("link --scheme nope", "scheme must be one of"),
        ("link --tx 65", "--tx"),
        ("link --snr nan", "snr_db"),
        ("link --frames 0", "frames"),
        ("link --feedback-delay 1", "feedback_delay"),
        ("link --send absent1 absent2 --out .", "cannot read absent1"),
        ("link --send . . --out .", "not a regular file"),
        ("link --users 3 --send a b --out .", "one file for each of 3"),
        ("link --send a b", "send and out go together"),
        ("link --option power=3", "cannot set power"),
        ("link --clock-ppm 200 --sample-rate 1e5", "shifts the carrier"),
        ("sweep --snr 1:0:1", "range"),
        ("sweep --snr 0:1e12:1", "range"),
        ("sweep --scheme zf:streams=9", "streams"),
        ("sweep --realisations 0", "realisations"),
        ("bench nope", "case must be one of"),
    ],
)
def test_bad_input_gets_its_cause_and_no_traceback(tmp_path, line, cause):
    done = command(*line.split(), cwd=tmp_path)
    assert done.returncode == 2
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
    assert not done.stdout
    assert not list(tmp_path.iterdir())


@pytest.mark.long
def test_bench_checks_its_output_and_gives_ratios():
    cases = command_json("bench", "--quick")["cases"]
    assert {"receiver", "transmitter", "ldpc", "precoder-kernel", "channel"} <= {
        case["name"] for case in cases
    }
    for case in cases:
        assert case["ratio"] == pytest.approx(case["ours"] / case["baseline"])


def test_bench_runs_only_the_cases_named():
    cases = command_json("bench", "--case", "ldpc", "precoder-kernel", "--quick")["cases"]
    assert [case["name"] for case in cases] == ["ldpc", "precoder-kernel"]


@pytest.mark.parametrize("study", ["families", "limits", "latency"])
def test_the_benchmarks_studies_give_positive_figures(study):
    rows = command_json("bench", "--quick", "--study", study)["rows"]
    assert len(rows) >= 4
    assert all(value > 0 for row in rows for value in row.values() if not isinstance(value, str))

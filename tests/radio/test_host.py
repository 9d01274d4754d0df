# SPDX-License-Identifier: GPL-3.0-or-later
"""The doctor's checks for USRPs, on made-up hosts."""

import pytest

from gnuradio.mumimo.radio.host import examine_host

READY = {
    "bin/uhd_images_downloader": "",
    "lib/udev/rules.d/60-uhd.rules": 'SUBSYSTEMS=="usb", ATTRS{idVendor}=="2500", MODE:="0666"',
    "usr/share/uhd/4.3.0/images/usrp_b200_fw.hex": "",
    "usr/share/uhd/4.3.0/images/usrp_b210_fpga.bin": "",
    "proc/sys/net/core/rmem_max": "33554432\n",
    "proc/sys/net/core/wmem_max": "50000000\n",
    **{f"sys/class/net/{name}/device": "" for name in ("slow", "fast")},
    **{f"sys/class/net/{name}/mtu": "1500\n" for name in ("slow", "bridge")},
    **{f"sys/class/net/{name}/speed": "10000\n" for name in ("fast", "bridge")},
    "sys/class/net/fast/mtu": "9000\n",
    "sys/class/net/slow/speed": "-1\n",
}


@pytest.mark.parametrize(
    ("change", "name", "cure"),
    [
        ({}, None, ""),
        ({"bin/uhd_images_downloader": None}, "UHD's tools", "uhd-host"),
        ({"lib/udev/rules.d/60-uhd.rules": '# ATTRS{idVendor}=="2500"'}, "USB access", "uhd-host"),
        ({"usr/share/uhd/4.3.0/images/usrp_b210_fpga.bin": None}, "FPGA images", "downloader"),
        ({"proc/sys/net/core/rmem_max": "212992"}, "Socket buffers", "-w net.core.rmem_max=335"),
        ({"sys/class/net/fast/mtu": "1500"}, "MTU", "set fast mtu 9000"),
    ],
)
def test_each_lack_is_noted_with_its_cure(monkeypatch, tmp_path, change, name, cure):
    for path, text in (READY | change).items():
        if text is not None:
            (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / path).write_text(text)
            (tmp_path / path).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.delenv("UHD_IMAGES_DIR", raising=False)
    *findings, _priority = examine_host("4.3.0.0+ds1-5", tmp_path)
    lacks = [each for each in findings if each.status != "ok"]
    assert [each.name for each in lacks] == ([name] if name else [])
    assert all(each.status == "note" and cure in each.cure for each in lacks)

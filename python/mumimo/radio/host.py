# SPDX-License-Identifier: GPL-3.0-or-later
"""What USRPs need of their host, for `mumimo doctor`. It reads files, and touches no device."""

import os
import re
import resource
import shutil
import sys
from pathlib import Path

from ..diagnosis import Finding

_SOCKET_BYTES = 33_554_432
"""What UHD's manual asks for an X310."""
_JUMBO_BYTES = 8028
"""UHD's frames on 10 GbE, with their UDP and IP headers."""
_USB_VENDOR = "2500"
_B210_IMAGES = ("usrp_b200_fw.hex", "usrp_b210_fpga.bin")
_RULES = ("etc/udev/rules.d", "lib/udev/rules.d", "usr/lib/udev/rules.d")


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def _number(path: Path) -> int | None:
    return int(text) if re.fullmatch(r"\d{1,18}", text := _text(path), re.ASCII) else None


def _finding(name: str, found: str, cure: str) -> Finding:
    """Only some radios need each of these, so a lack is a note and no warning."""
    return Finding(name, "note" if cure else "ok", found, cure)


def _tools() -> Finding:
    if found := shutil.which("uhd_images_downloader"):
        return _finding("UHD's tools", found, "")
    return _finding("UHD's tools", "no uhd_images_downloader", "apt-get install uhd-host")


def _usb_rules(root: Path) -> Finding:
    for rules in (each for folder in _RULES for each in sorted((root / folder).glob("*.rules"))):
        if re.search(rf'^[^#\n]*idVendor\}}=="{_USB_VENDOR}"', _text(rules), re.MULTILINE):
            return _finding("USB access", str(rules), "")
    found = "no udev rule for USRPs, so only root can open a B210"
    return _finding("USB access", found, "apt-get install uhd-host, and plug the radio in again")


def _images(root: Path, uhd_version: str) -> Finding:
    name = "FPGA images"
    release = re.match(r"\d+\.\d+\.\d+", uhd_version)
    shared = [root / each / "share/uhd" for each in (sys.prefix[1:], "usr/local", "usr")]
    folders = [Path(each) for each in os.environ.get("UHD_IMAGES_DIR", "").split(":") if each]
    folders += [each / release[0] / "images" for each in shared if release]
    folders += [each / "images" for each in shared]
    folder = next((each for each in folders if os.path.isdir(each)), None)
    cure = "sudo uhd_images_downloader. An X310 or N310 then takes its image from uhd_image_loader"
    if folder is None:
        return _finding(name, "none, and a B210 loads its image from the host", cure)
    if missing := [each for each in _B210_IMAGES if not os.path.isfile(folder / each)]:
        return _finding(name, f"{folder} lacks {' and '.join(missing)}, which a B210 loads", cure)
    return _finding(name, f"{folder}; UHD checks their version when it opens a radio", "")


def _socket_buffers(root: Path) -> Finding:
    name = "Socket buffers"
    sizes = {key: _number(root / "proc/sys/net/core" / key) for key in ("rmem_max", "wmem_max")}
    if None in sizes.values():
        return Finding(name, "skipped", "rmem_max and wmem_max cannot be read here")
    small = [
        f"net.core.{key}={_SOCKET_BYTES}" for key, n in sizes.items() if n and n < _SOCKET_BYTES
    ]
    found = ", ".join(f"{key} is {n:,}" for key, n in sizes.items())
    if small:
        found += "; a USRP on Ethernet will overflow"
    return _finding(name, found, f"sudo sysctl -w {' '.join(small)}" if small else "")


def _mtu(root: Path) -> Finding:
    """Of the wired interfaces that are hardware. Up to 1 GbE, UHD wants the usual 1500."""
    ports = {
        each.name: (_number(each / "mtu") or 0, _number(each / "speed") or 0)
        for each in sorted((root / "sys/class/net").glob("*"))
        if os.path.exists(each / "device") and not os.path.exists(each / "wireless")
    }
    small = [name for name, (mtu, speed) in ports.items() if speed > 5000 and mtu < _JUMBO_BYTES]
    found = ", ".join(f"{name} has {mtu}" for name, (mtu, _) in ports.items())
    cure = f"If a USRP is on it: sudo ip link set {small[0]} mtu 9000" if small else ""
    return _finding("MTU", found or "there is no Ethernet port", cure)


def _priority() -> Finding:
    if os.geteuid() == 0 or resource.getrlimit(resource.RLIMIT_RTPRIO)[0] != 0:
        return _finding("Thread priority", "UHD may raise it", "")
    cure = "Add '@GROUP - rtprio 99' to /etc/security/limits.conf for a group of yours, and log in"
    return _finding("Thread priority", "UHD may not raise it, which risks underflows", cure)


def examine_host(uhd_version: str, root: Path = Path("/")) -> list[Finding]:
    return [
        _tools(),
        _usb_rules(root),
        _images(root, uhd_version),
        _socket_buffers(root),
        _mtu(root),
        _priority(),
    ]

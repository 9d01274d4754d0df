# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints where Python modules go under an installation prefix, relative to it."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
searched = [Path(p) for p in site.getsitepackages() if prefix / "lib" in Path(p).parents]
version = f"python{sys.version_info.major}.{sys.version_info.minor}"
print(searched[0].relative_to(prefix) if searched else f"lib/{version}/site-packages")

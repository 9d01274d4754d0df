# SPDX-License-Identifier: GPL-3.0-or-later
"""Does what grcc does, into the current folder, and writes the Link Configs to configs.json.

A flowgraph that does not compile is left out of that file.
"""

import inspect
import json
import re
import sys
from pathlib import Path

from golden import config_values

from gnuradio import gr, mumimo
from gnuradio.grc.core.platform import Platform


def library(block_paths, flowgraphs):
    """A folder of just the definitions in use, since reading all of GRC's takes seconds."""
    text = "".join(Path(path).read_text() for path in flowgraphs)
    used = {"options", "import_", *re.findall(r"^  id: (\w+)", text, re.MULTILINE)}
    folder = Path("library").resolve()
    folder.mkdir()
    ours = Path(__file__).resolve().parents[2] / "grc"
    for path in [path for each in (*block_paths, ours) for path in Path(each).rglob("*.yml")]:
        found = re.search(r"^id: (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
        if path.name.endswith(".domain.yml") or (found and found[1] in used):
            (folder / path.name).write_bytes(path.read_bytes())
    return str(folder)


def main():
    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    settings = {"prefs": gr.prefs(), "version": gr.version(), "version_parts": version}
    if "install_prefix" in inspect.signature(Platform.Config).parameters:  # in newer ones
        settings["install_prefix"] = gr.prefix()
    platform = Platform(name="GRC", **settings)
    platform.build_library([library(platform.config.block_paths, sys.argv[1:])])
    configs = {}
    for path in sys.argv[1:]:
        graph, program = platform.load_and_generate_flow_graph(path, str(Path.cwd()))
        if program:
            configs[Path(path).stem] = {
                name: config_values(value)
                for name, value in graph.namespace.items()
                if isinstance(value, mumimo.LinkConfig)
            }
    Path("configs.json").write_text(json.dumps(configs))


if __name__ == "__main__":
    main()

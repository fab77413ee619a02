# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio Companion sees. It has its own Python, which knows no virtual environment."""

import json
import os
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

# GRC's own Config answers, since the user's folder has moved between releases.
_PROBE = """
import importlib.util, inspect, json, site, sys
from gnuradio import gr
from gnuradio.grc.core.Config import Config
given = {"version": gr.version(), "prefs": gr.prefs()}
if "install_prefix" in inspect.signature(Config).parameters:  # as in conda-forge's
    given["install_prefix"] = gr.prefix()
config = Config(**given)
package = importlib.util.find_spec("gnuradio.sbcc")
try:
    import gi
    gi.require_version("Gtk", "3.0")
    gi.require_version("PangoCairo", "1.0")
    gi.require_foreign("cairo", "Context")
    has_gtk = True
except (ImportError, ValueError):
    has_gtk = False
print(json.dumps({
    "python": sys.executable,
    "package": package and package.submodule_search_locations[0],
    "block_dirs": config.block_paths,
    "user_block_dir": config.hier_block_lib_dir,
    "user_python_dir": site.getusersitepackages(),
    "has_gtk": has_gtk,
}))
"""


@dataclass(frozen=True)
class Companion:
    """GRC's view of this machine, for this user and these environment variables."""

    python: str
    package_dir: Path | None
    block_dirs: list[Path]
    user_block_dir: Path
    user_python_dir: Path
    has_gtk: bool

    def definitions(self) -> dict[str, Path]:
        """Return the file that GRC uses for each block of ours: of several, the last it loads."""
        return {
            path.name: path for folder in self.block_dirs for path in folder.rglob("*sbcc*.yml")
        }


def ask_companion() -> Companion:
    """Ask GRC's Python. Raises OSError if GRC is missing or broken."""
    program = shutil.which("grcc")
    if program is None:
        raise OSError("GNU Radio Companion is not on the PATH: there is no grcc")
    with open(program, "rb") as script:
        first_line = os.fsdecode(script.readline(4096))
    if not first_line.startswith("#!") or "python" not in first_line:
        raise OSError(f"cannot tell which Python runs {program}: it is not a Python script")
    # From /, so that no gnuradio folder where the user stands is taken for an installation.
    result = subprocess.run(
        [*shlex.split(first_line[2:]), "-c", _PROBE],
        cwd="/",
        capture_output=True,
        text=True,
        check=False,
    )
    if result.returncode:
        reason = result.stderr.strip().rpartition("\n")[2] or f"status {result.returncode}"
        raise OSError(f"the Python of {program} cannot load GRC: {reason}")
    answer = json.loads(result.stdout.splitlines()[-1])
    return Companion(
        python=answer["python"],
        package_dir=Path(answer["package"]).resolve() if answer["package"] else None,
        block_dirs=[Path(folder) for folder in answer["block_dirs"]],
        user_block_dir=Path(answer["user_block_dir"]),
        user_python_dir=Path(answer["user_python_dir"]),
        has_gtk=answer["has_gtk"],
    )

# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the folder for Python packages, relative to the prefix given as the argument.

It is one that this Python searches, if the prefix has any. sysconfig's answer will not do: on
Debian it is wrong for both /usr and /usr/local.
"""

import site
import sys
from pathlib import Path


def python_dir(prefix: Path) -> Path:
    for folder in map(Path, site.getsitepackages()):
        if folder.parents[2] == prefix:
            return folder.relative_to(prefix)
    return Path(f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages")


if __name__ == "__main__":
    print(python_dir(Path(sys.argv[1])))

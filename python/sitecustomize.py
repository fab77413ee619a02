# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes gnuradio.sbcc mean this build under ./run, even where the Debian package is installed.

GNU Radio searches its own folder before those on PYTHONPATH. This file is never installed.
"""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder


class ThisBuildFirst:
    @staticmethod
    def find_spec(name: str, _path: object, _target: object = None) -> ModuleSpec | None:
        if name != "gnuradio.sbcc":
            return None
        return PathFinder.find_spec(name, [os.path.join(os.path.dirname(__file__), "gnuradio")])


sys.meta_path.insert(0, ThisBuildFirst)

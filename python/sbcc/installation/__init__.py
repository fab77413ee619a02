# SPDX-License-Identifier: GPL-3.0-or-later
"""Where this copy of gr-sbcc is, whether Python and GRC find it, and how to make them."""

from pathlib import Path

from .. import _build_info

# In a build tree most files are links to the sources, but this one is in the package itself.
PACKAGE_DIR = Path(_build_info.__file__).resolve().parent
BLOCKS_DIR = (PACKAGE_DIR / _build_info.BLOCKS_DIR).resolve()
EXAMPLES_DIR = (PACKAGE_DIR / _build_info.EXAMPLES_DIR).resolve()


def block_definitions() -> list[Path]:
    """Return this copy's block definitions for GRC. Other modules' may be in the same folder."""
    return sorted(BLOCKS_DIR.glob("*sbcc*.yml"))

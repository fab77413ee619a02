# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
import sys
from pathlib import Path

from gnuradio import sbcc

RUN = Path(__file__).resolve().parents[2] / "run"


def test_exec_leaves_streams_folder_and_status_to_its_command(tmp_path):
    program = "from gnuradio import gr, sbcc; import os; print(input(), os.getcwd()); exit(7)"
    result = subprocess.run(
        [RUN, "exec", "python3", "-c", program],
        input="hello\n",
        cwd=tmp_path,
        env={"PATH": os.environ["PATH"].partition(":")[2], "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (result.returncode, result.stdout) == (7, f"hello {tmp_path}\n"), result.stderr


def test_an_unknown_command_shows_the_usage():
    result = subprocess.run([RUN, "dance"], capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout) == (2, "")
    assert "usage: ./run" in result.stderr


def test_this_build_comes_before_a_copy_in_gnu_radios_own_folder(tmp_path):
    (tmp_path / "sbcc").mkdir()
    (tmp_path / "sbcc/__init__.py").touch()
    program = f"""
import gnuradio
gnuradio.__path__.insert(0, {str(tmp_path)!r})
from gnuradio import sbcc
print(sbcc.__file__)
"""
    found = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert found.strip() == sbcc.__file__

# SPDX-License-Identifier: GPL-3.0-or-later
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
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


def run_on_mock_system(folder, command, installed, offered):
    """Runs a copy of ./run where every package is missing, and apt only records its calls."""
    (folder / "tools").mkdir()
    shutil.copy(RUN, folder)
    shutil.copy(RUN.parent / "tools/packages.sh", folder / "tools")
    programs = {
        "gnuradio-config-info": f"echo {installed}" if installed else "exit 127",
        "dpkg-query": "exit 1",
        "sudo": 'exec "$@"',
        "apt-get": 'echo "$*" >>apt.log',
        # Like a new system, it knows no package before the first update.
        "apt-cache": f"grep -qs update apt.log && echo '  Candidate: {offered}'",
        "cmake": "exit 1",
    }
    for name, script in programs.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    (folder / "apt.log").touch()
    result = subprocess.run(
        [folder / "run", command],
        cwd=folder,
        env={"PATH": f"{folder}:/usr/bin:/bin"},
        capture_output=True,
        text=True,
        check=False,
    )
    return result, " install " in (folder / "apt.log").read_text()


@pytest.mark.parametrize("command", ["demo", "test", "install", "deb"])
@pytest.mark.parametrize(
    ("installed", "offered", "named"),
    [
        (None, "3.10.1.1-2", "the one that apt offers is 3.10.1."),
        (None, "3.8.1.0~rc1-2build2", "the one that apt offers is 3.8.1."),
        ("v3.10.4.0-12-gabcdef", "3.10.9.2-1", "the installed one is 3.10.4."),
    ],
)
def test_an_old_gnu_radio_is_refused_before_anything_is_installed(
    tmp_path, command, installed, offered, named
):
    result, has_installed = run_on_mock_system(tmp_path, command, installed, offered)
    assert (result.returncode, has_installed) == (1, False)
    assert f"needs GNU Radio 3.10.5 or later, but {named}" in result.stderr
    assert "Configuring" not in result.stdout + result.stderr


@pytest.mark.parametrize(
    ("installed", "offered"),
    [(None, "3.10.5.1-3"), (None, "3.10.12.0-1"), ("3.10.5.0", "1:3.11.0.0-1"), (None, "(none)")],
)
def test_packages_are_installed_unless_gnu_radio_is_known_to_be_old(tmp_path, installed, offered):
    result, has_installed = run_on_mock_system(tmp_path, "demo", installed, offered)
    assert has_installed
    assert "needs GNU Radio" not in result.stderr


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_running_an_example_from_companion_leaves_no_untracked_file(tmp_path):
    examples = tmp_path / "examples"
    examples.mkdir()
    shutil.copy(RUN.parent / ".gitignore", tmp_path)
    shutil.copy(RUN.parent / "examples/loopback.grc", examples)
    git = ["git", "-C", tmp_path]
    subprocess.run([*git, "init", "--quiet"], check=True)
    subprocess.run([*git, "add", "."], check=True)
    # Companion writes the same files as grcc, into the flowgraph's folder.
    subprocess.run(["grcc", "--output", examples, examples / "loopback.grc"], check=True)
    assert (examples / "loopback.py").exists()
    assert not subprocess.check_output([*git, "ls-files", "--others", "--exclude-standard"])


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

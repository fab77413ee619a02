# SPDX-License-Identifier: GPL-3.0-or-later
"""Installs this build into a private prefix, and uses it from a clean shell with an empty home.

tools/try-installs does the same for the kinds of install that change the machine or build anew.
"""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from gnuradio.sbcc import _build_info, cli

CHECKOUT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["SBCC_BUILD_DIR"])


class User:
    def __init__(self, home, prefix):
        self.home = home
        self.environment = {"HOME": str(home), "PATH": f"{prefix}/bin:{os.environ['PATH']}"}
        self.environment["PATH"] = self.environment["PATH"].replace(f"{BUILD}/bin:", "")

    def run(self, *command, status=0, **variables):
        result = subprocess.run(
            command,
            cwd=self.home,
            env=self.environment | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=280,
            check=False,
        )
        assert status is None or result.returncode == status, result.stdout
        return result.stdout

    def finds_package(self):
        return "Error" not in self.run(
            _build_info.PYTHON, "-c", "from gnuradio import sbcc", status=None
        )


def install(prefix):
    # With a component, CMake leaves alone its record of a real installation from this build.
    command = ["cmake", "--install", BUILD, "--prefix", prefix, "--component", "sbcc"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("private prefix ü")
    install(prefix)
    return prefix


@pytest.fixture
def user(tmp_path, prefix):
    user = User(tmp_path, prefix)
    if user.finds_package():
        pytest.skip("gr-sbcc is installed on this machine, which hides what these tests look for")
    return user


def test_nothing_installed_leads_back_to_the_checkout(prefix):
    assert not list(prefix.rglob("gnuradio/__init__.py"))
    for path in prefix.rglob("*"):
        if ".so" in path.suffixes:
            assert str(BUILD) not in subprocess.check_output(["readelf", "-d", path], text=True)
        elif path.is_file():
            assert not path.is_symlink()
            assert os.fsencode(CHECKOUT / "grc") not in path.read_bytes(), path
            assert os.fsencode(BUILD) not in path.read_bytes(), path


def test_the_command_works_at_once(user):
    overview = user.run("sbcc", "--help")
    assert all(f"\n    {name}" in overview for name in cli.COMMANDS)
    user.run("sbcc", "demo")


def test_doctor_names_the_fix_after_which_grc_compiles_every_example(user, prefix):
    examples = sorted(prefix.glob("share/gnuradio/examples/sbcc/*.grc"))
    assert len(examples) == len(list(CHECKOUT.glob("examples/*.grc"))) > 0
    assert user.run("sbcc", "doctor", status=1).count("fix: sbcc register") == 2
    user.run("grcc", examples[0], status=1)

    user.run("sbcc", "register")

    assert "No faults" in user.run("sbcc", "doctor")
    user.run("grcc", *examples)
    assert len(list(user.home.glob("*.py"))) >= len(examples)


def test_doctor_notices_an_outdated_block_and_register_can_be_undone(user):
    user.run("sbcc", "register")
    definition = next(user.home.rglob("gr-sbcc/*.block.yml"))
    definition.write_text("id: outdated\n")
    assert f"another version: {definition}" in user.run("sbcc", "doctor", status=1)
    assert user.finds_package()

    user.run("sbcc", "register", "--remove")

    assert not user.finds_package()
    assert not definition.parent.exists()


def test_doctor_runs_and_names_the_cause_when_a_library_is_gone(user, prefix):
    damaged = user.home / "damaged"
    shutil.copytree(prefix, damaged, ignore=shutil.ignore_patterns("libsbcc-core.so*"))
    report = user.run(damaged / "bin/sbcc", "doctor", status=1)
    (line,) = (line for line in report.splitlines() if line.startswith("FAULT codec"))
    assert "libsbcc-core.so" in line
    assert "install gr-sbcc again" in line


def test_a_cpp_project_finds_the_package(user, prefix):
    user.run(
        "cmake", "-G", "Ninja", "-B", "build", "-S", CHECKOUT / "examples/cpp",
        CMAKE_PREFIX_PATH=str(prefix),
    )  # fmt: skip
    user.run("cmake", "--build", "build")
    assert "Hello from a braided code" in user.run(user.home / "build/loopback")


def test_uninstall_removes_all_that_is_ours_and_nothing_else(tmp_path):
    prefix = tmp_path / "prefix"
    foreign = prefix / "share/gnuradio/grc/blocks/other.block.yml"
    foreign.parent.mkdir(parents=True)
    foreign.touch()
    install(prefix)
    user = User(tmp_path, prefix)
    user.run("sbcc", "--version")
    assert list(prefix.rglob("*.pyc"))

    user.run(prefix / "share/gr-sbcc/uninstall")

    assert [path for path in prefix.rglob("*") if not path.is_dir()] == [foreign]
    assert not list(prefix.rglob("*sbcc*"))

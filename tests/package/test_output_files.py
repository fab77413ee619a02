# SPDX-License-Identifier: GPL-3.0-or-later
import errno
import os
import resource
import stat

import numpy as np
import pytest
from gnuradio.sbcc.files import OutputFile, open_input


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "result.bin"
    path.write_bytes(b"old")
    return path


def assert_untouched(old):
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


def test_the_old_file_stays_until_the_new_one_is_whole(old):
    old.chmod(0o600)
    with OutputFile(old) as output:
        output.write(b"new")
        output.stream.flush()
        assert old.read_bytes() == b"old"
    assert old.read_bytes() == b"new"
    assert stat.S_IMODE(old.stat().st_mode) == 0o600
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("failure", [ValueError, KeyboardInterrupt])
def test_a_failure_keeps_the_old_file(old, failure):
    with pytest.raises(failure), OutputFile(old) as output:
        output.write(b"half")
        raise failure
    assert_untouched(old)


def test_discard_keeps_the_old_file(old):
    with OutputFile(old) as output:
        output.write(b"unwanted")
        output.discard()
    assert_untouched(old)


@pytest.mark.parametrize("size", [200, 100_000], ids=["when-closing", "when-writing"])
def test_no_space_keeps_the_old_file_and_names_it(old, size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(OSError) as caught, OutputFile(old) as output:
            output.write(bytes(size))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (caught.value.errno, caught.value.filename) == (errno.EFBIG, str(old))
    assert_untouched(old)


def test_a_library_can_write_by_path(old):
    with OutputFile(old) as output:
        assert output.path.suffix == ".bin"
        np.arange(3, dtype=np.uint8).tofile(output.path)
    assert old.read_bytes() == bytes([0, 1, 2])


def test_a_link_is_written_through(old, tmp_path):
    link = tmp_path / "link"
    link.symlink_to(old)
    with OutputFile(link) as output:
        output.write(b"new")
    assert link.is_symlink()
    assert old.read_bytes() == b"new"


def test_the_longest_name_works(tmp_path):
    path = tmp_path / ("ü" * 127)
    with OutputFile(path) as output:
        output.write(b"x")
    assert path.read_bytes() == b"x"


def test_a_named_pipe_gets_each_write_at_once_and_stays_a_pipe(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    with OutputFile(pipe) as output:
        output.write(b"now")
        assert os.read(reader, 10) == b"now"
    os.close(reader)
    assert pipe.is_fifo()


def test_a_dash_is_standard_output(capfdbinary):
    with OutputFile("-") as output:
        output.write(b"\x00\xff")
    assert capfdbinary.readouterr().out == b"\x00\xff"


@pytest.mark.parametrize("make_alias", [os.link, os.symlink])
def test_the_input_is_never_the_output(old, tmp_path, make_alias):
    make_alias(old, tmp_path / "alias")
    with pytest.raises(ValueError, match="same file as the input"):
        OutputFile(tmp_path / "alias", inputs=[old])


def test_a_device_may_be_both_input_and_output():
    with open_input(os.devnull) as source, OutputFile(os.devnull, inputs=[os.devnull]) as output:
        output.write(source.read() + b"x")
    assert stat.S_ISCHR(os.stat(os.devnull).st_mode)


@pytest.mark.parametrize(
    ("name", "error"),
    [("absent/out", FileNotFoundError), (".", IsADirectoryError), ("new/", IsADirectoryError)],
)
def test_an_impossible_output_is_refused_at_once_by_its_own_name(tmp_path, name, error):
    with pytest.raises(error) as caught, OutputFile(f"{tmp_path}/{name}"):
        pytest.fail("the output was opened")
    assert caught.value.filename == f"{tmp_path}/{name}"
    assert not list(tmp_path.iterdir())

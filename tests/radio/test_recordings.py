# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings on their own: each format, what other programs write, and what is damaged."""

import gzip
import hashlib
import io
import json
import lzma
import os
import struct
import tarfile
import zlib
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio.sbcc.radio.recordings import Description, create_recording, open_recording, wav
from gnuradio.sbcc.radio.recordings.names import describe_name, files_of
from gnuradio.sbcc.radio.recordings.sample_types import (
    AUDIO_TYPES,
    CF32,
    CS8,
    CS16,
    CU8,
    SampleType,
)
from gnuradio.sbcc.radio.recordings.sigmf_archive import MAX_MEMBERS
from gnuradio.sbcc.radio.recordings.sigmf_metadata import MAX_METADATA_BYTES

PINNED = Path(__file__).parents[1] / "samples"
PAIRS = np.random.default_rng(1).uniform(-0.8, 0.8, (5000, 2)).astype(np.float32)
SIGNAL = PAIRS.view(np.complex64).ravel()
FACTS = Description(None, 250e3, 434e6, "bpsk", 2.5)
META = {"global": {"core:datatype": "cf32_le"}}


def write(path, description=FACTS):
    with create_recording(path, description) as writer:
        writer.write(SIGNAL[:7])
        writer.write(SIGNAL[7:])
    return path


def read(path, sample_type=None):
    with open_recording(path, sample_type) as recording:
        return np.concatenate([SIGNAL[:0], *recording]), recording


def write_pair(folder, fields, captures=(), data=None):
    document = {"global": META["global"] | fields, "captures": list(captures)}
    (folder / "x.sigmf-meta").write_text(json.dumps(document))
    (folder / "x.sigmf-data").write_bytes(SIGNAL.tobytes() if data is None else data)
    return folder / "x.sigmf-meta"


def tar_of(*members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in members:
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


META_MEMBER = ("x/x.sigmf-meta", json.dumps(META).encode())
DATA_MEMBER = ("x/x.sigmf-data", SIGNAL.tobytes())


@pytest.mark.parametrize(
    ("name", "sample_type", "step"),
    [
        ("x.cf32", None, 0),
        ("x.cs16", None, 2**-15),
        ("x.cs8", None, 2**-7),
        ("x.cu8", None, 2**-7),
        ("x.bin", CS16, 2**-15),
        ("x.wav", None, 2**-15),
        ("X.WAV", CF32, 0),
        ("x.wav", CU8, 2**-7),
        ("x.sigmf-meta", None, 0),
        ("x.sigmf-data", CS8, 2**-7),
        ("x.sigmf", None, 0),
        ("é" * 100 + ".sigmf", CU8, 2**-7),
    ],
)
def test_round_trip_is_exact_to_half_a_step(tmp_path, name, sample_type, step):
    path = write(tmp_path / name, Description(sample_type).completed_by(FACTS))
    samples, recording = read(path, sample_type if name == "x.bin" else None)
    assert np.abs((samples - SIGNAL).view(np.float32)).max() <= step * 0.51
    assert not recording.damage


@pytest.mark.parametrize("bits", [8, 16, 32])
def test_integers_clip_at_full_scale(bits):
    stored = SampleType("i", bits).encode(np.array([1 - 1j, 9 - 9j], np.complex64))
    limits = np.iinfo(f"<i{bits // 8}")
    assert np.frombuffer(stored, limits.dtype).tolist() == [limits.max, limits.min] * 2


def test_raw_types_have_the_layout_of_the_usual_tools():
    sample = np.array([0.5 - 0.25j, complex(9, np.nan)], np.complex64)
    assert CF32.encode(sample[:1]) == struct.pack("<2f", 0.5, -0.25)
    assert CS16.encode(sample) == struct.pack("<4h", 16384, -8192, 32767, 0)
    assert CS8.encode(sample) == struct.pack("4b", 64, -32, 127, 0)
    assert CU8.encode(sample) == bytes([192, 96, 255, 128])
    assert CU8.decode(bytes([0, 255, 127, 128])).sum() == -1 + 1j


@pytest.mark.parametrize("name", ["ramp.wav", "ramp.sigmf", "ramp.sigmf-meta", "ramp"])
def test_pinned_samples(name):
    samples, recording = read(PINNED / name)
    assert samples.tolist() == [(n - 4) / 8 * (1 - 0.5j) for n in range(8)]
    facts = (
        Description(CS16, 250e3) if name == "ramp.wav" else Description(CS16).completed_by(FACTS)
    )
    assert recording.description == facts


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("ramp-offset", Description(CS16, offset_hz=-25e3)),
        ("ramp-roll-off", Description(CS16, roll_off=0.1)),
        (
            "ramp-v2",
            Description(
                CS16,
                modulation="16qam",
                format_version=2,
                rate="2/5",
                block_bits=1024,
                seed=2**64 - 1,
            ),
        ),
    ],
)
def test_the_pinned_samples_of_later_versions(tmp_path, name, more):
    facts, pinned = more.completed_by(FACTS), PINNED / f"{name}.sigmf-meta"
    assert read(pinned)[1].description == facts
    assert write(tmp_path / "x.sigmf-meta", facts).read_bytes() == pinned.read_bytes()


@pytest.mark.parametrize("name", ["ramp.wav", "ramp.sigmf-meta"])
def test_what_is_written_equals_the_pinned_samples(tmp_path, name):
    with create_recording(tmp_path / name, Description(CS16).completed_by(FACTS)) as writer:
        writer.write(read(PINNED / name)[0])
    for each in files_of(name):
        assert (tmp_path / each).read_bytes() == (PINNED / each).read_bytes()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("gqrx_20240101_120000_434000000_1800000_fc.raw", Description(CF32, 1.8e6, 434e6)),
        ("g003_868.3M_1024k.cu8", Description(CU8, 1.024e6, 868.3e6)),
        ("pass_2.4MSps.sc16", Description(CS16, 2.4e6)),
        ("pass-48000sps.cfile", Description(CF32, 48e3)),
        ("from_cu8_250ksps.cs8", Description(CS8, 250e3)),
        ("link_cs16.iq", Description(CS16)),
        ("qpsk_4sps.cf32", Description(CF32)),
        ("pass_2,4MSps.cf32", Description(CF32)),
        ("cs16/physics8.raw", Description()),
        (
            "HackRF-20240101_120000-433_920MHz-2MSps-2MHz.complex16s",
            Description(CS8, 2e6, 433.92e6),
        ),
        ("RTL-SDR-20240101_120000-1_090GHz-2_400MSps.complex16u", Description(CU8, 2.4e6, 1.09e9)),
        ("x.complex", Description(CF32)),
        ("x.complex32s", Description(CS16)),
        ("complex_signal.iq", Description()),
        ("baseband_145800000Hz_12-00-00_01-01-2024.wav", Description(None, None, 145.8e6)),
        ("2024-01-01_12-00-00_6000000SPS_1701300000Hz.cs16", Description(CS16, 6e6, 1701.3e6)),
        ("carrier_1500Hz.wav", Description()),
    ],
)
def test_names(name, expected):
    assert describe_name(name) == expected


@pytest.mark.parametrize("name", ["x.cs16", "x.wav", "x.sigmf", "x.sigmf-meta"])
def test_the_option_overrides_a_name_and_metadata(tmp_path, name):
    path = write(tmp_path / name, Description(CS16, 48e3))
    assert np.array_equal(read(path, CS8)[0], CS8.decode(CS16.encode(SIGNAL)))


def test_an_unknown_type_is_asked_for(tmp_path):
    (tmp_path / "x.iq").write_bytes(bytes(80))
    with pytest.raises(ValueError, match=r"x\.iq: .*sample_type \(cf32, cs16, cs8, cu8\)"):
        read(tmp_path / "x.iq")


@pytest.mark.parametrize(
    ("name", "description", "message"),
    [
        ("x.iq", FACTS, "tells no format"),
        ("x.cs16", Description(CF32), "says cs16, but sample_type says cf32"),
        ("x.wav", Description(CS8, 48e3), "cannot hold cs8"),
        ("x.wav", Description(None, 2e9), "cannot hold a sample rate"),
        ("x.wav", Description(), "needs a sample rate"),
        ("x.sdriq", Description(CS16), "only read"),
        ("x.sigmf.gz", FACTS, "compress it afterwards"),
    ],
)
def test_what_cannot_be_written_is_refused(tmp_path, name, description, message):
    with pytest.raises(ValueError, match=message):
        write(tmp_path / name, description)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["x.cf32", "x.wav", "x.sigmf", "x.sigmf-meta"])
def test_a_failure_leaves_the_older_recording(tmp_path, name):
    write(tmp_path / name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(KeyboardInterrupt), create_recording(tmp_path / name, FACTS) as writer:
        writer.write(SIGNAL[:5])
        raise KeyboardInterrupt
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_pipe_is_cf32_and_gives_samples_as_they_come():
    reader, writer = os.pipe()
    os.write(writer, SIGNAL.tobytes()[:20])
    with open_recording(f"/dev/fd/{reader}") as recording:
        assert recording.read().tolist() == SIGNAL[:1].tolist()
        os.write(writer, SIGNAL.tobytes()[20:80])
        os.close(writer)
        assert np.concatenate(list(recording)).tolist() == SIGNAL[1:10].tolist()
    os.close(reader)


def test_a_reader_that_is_behind_gets_long_pieces_from_a_pipe():
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    os.write(writer, bytes(16))
    with open_recording(f"/dev/fd/{reader}") as recording:
        os.write(writer, bytes(800_000))
        assert not recording.is_file
        os.close(writer)
        assert max(map(len, recording)) >= 100_000
    os.close(reader)


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_wav_files_of_libsndfile(tmp_path, container, subtype):
    soundfile.write(tmp_path / "x.dat", PAIRS, 96000, subtype, format=container)
    samples, recording = read(tmp_path / "x.dat")
    tolerance = {"PCM_U8": 0.01, "PCM_16": 1e-4}.get(subtype, 1e-6)
    np.testing.assert_allclose(samples, SIGNAL, atol=tolerance)
    assert (recording.description.sample_rate_hz, recording.damage) == (96000, "")


@pytest.mark.parametrize("sample_type", [CS16, CF32, CU8])
def test_libsndfile_reads_our_wav_files(tmp_path, sample_type):
    pairs, rate = soundfile.read(write(tmp_path / "x.wav", Description(sample_type, 250e3)))
    np.testing.assert_allclose(pairs, PAIRS, atol=0.01)
    assert rate == 250000


def test_a_wav_file_beyond_4_gb_is_rf64(tmp_path):
    size = 5 << 30
    header = wav.header(CS16, 2e6, size)
    assert len(header) == len(wav.header(CS16, 2e6, None))
    assert wav.read_header(io.BytesIO(header[wav.MAGIC_BYTES :])).size_bytes == size
    (tmp_path / "x.wav").write_bytes(header)
    assert soundfile.info(tmp_path / "x.wav").format == "RF64"


@pytest.mark.parametrize("size", [0, None])
def test_a_wav_header_that_was_never_completed(tmp_path, size):
    (tmp_path / "x.wav").write_bytes(wav.header(CF32, 48e3, size) + SIGNAL.tobytes())
    assert np.array_equal(read(tmp_path / "x.wav")[0], SIGNAL)


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


@pytest.mark.parametrize("sample_type", [CS16, CU8])
@pytest.mark.parametrize("stated", [struct.pack("<I", 4000), struct.pack("<I", 4001), b"----"])
def test_a_wav_file_with_more_samples_than_its_header_says(tmp_path, sample_type, stated):
    # Quiet 8-bit samples look like the letters of a chunk's name.
    stored = sample_type.encode(0.2 * SIGNAL - 0.2 - 0.2j)
    (tmp_path / "x.wav").write_bytes(wav.header(sample_type, 48e3, 0)[:-4] + stated + stored)
    samples, recording = read(tmp_path / "x.wav")
    assert np.array_equal(samples, sample_type.decode(stored))
    assert not recording.damage


def test_a_wav_size_that_has_wrapped(tmp_path, monkeypatch):
    monkeypatch.setattr(wav, "_SIZE_WRAP_BYTES", 1 << 14)
    stored = SIGNAL.tobytes()
    header = wav.header(CF32, 48e3, len(stored) % (1 << 14))
    (tmp_path / "x.wav").write_bytes(header + stored + chunk(b"LIST", b"no samples here"))
    assert np.array_equal(read(tmp_path / "x.wav")[0], SIGNAL)


def test_a_wav_file_with_many_data_chunks(tmp_path):
    parts = [chunk(b"data", part.tobytes()) for part in np.array_split(SIGNAL, 40)]
    content = wav.header(CF32, 12e3, 0)[:-8] + chunk(b"kiwi", bytes(11)).join([b"", *parts])
    (tmp_path / "x.wav").write_bytes(content)
    samples, recording = read(tmp_path / "x.wav")
    assert np.array_equal(samples, SIGNAL)
    assert not recording.damage
    (tmp_path / "x.wav").write_bytes(content[:-80])
    assert "80 bytes are missing" in read(tmp_path / "x.wav")[1].damage


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "FLOAT"])
def test_mono_audio_of_libsndfile(tmp_path, subtype):
    soundfile.write(tmp_path / "x.wav", PAIRS[1:, 0], 48000, subtype)
    np.testing.assert_allclose(read(tmp_path / "x.wav")[0], SIGNAL[1:].real, atol=0.01)


@pytest.mark.parametrize("sample_type", AUDIO_TYPES.values())
def test_mono_audio_is_written_as_the_real_part(tmp_path, sample_type):
    facts = Description(sample_type, 48e3)
    np.testing.assert_allclose(
        soundfile.read(write(tmp_path / "x.wav", facts))[0], SIGNAL.real, atol=1e-4
    )
    np.testing.assert_allclose(read(write(tmp_path / "x.sigmf", facts))[0], SIGNAL.real, atol=1e-4)


@pytest.mark.parametrize(("bits", "kind"), [(16, "<i2"), (24, "<i4")])
def test_a_recording_of_sdrangel(tmp_path, bits, kind):
    path, fields = tmp_path / "x.sdriq", struct.pack("<IQQII", 250_000, 5_800_000_000, 1, bits, 0)
    stored = np.rint(PAIRS * 2 ** (bits - 1)).astype(kind).tobytes()
    path.write_bytes(fields + struct.pack("<I", zlib.crc32(fields)) + stored)
    samples, recording = read(path)
    np.testing.assert_allclose(samples, SIGNAL, atol=1e-4)
    assert (recording.description.sample_rate_hz, recording.description.frequency_hz) == (
        250e3,
        5.8e9,
    )
    for content, message in (fields + stored, "fails its CRC"), (fields, "cut short"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            read(path)


def test_wav_files_that_hold_no_baseband(tmp_path):
    path = tmp_path / "x.wav"
    soundfile.write(path, PAIRS[:, [0, 1, 0]], 48000)
    with pytest.raises(ValueError, match="3 channels"):
        read(path)
    soundfile.write(path, PAIRS, 48000, "ULAW")
    with pytest.raises(ValueError, match="encoding 7"):
        read(path)
    for content, message in [
        (SIGNAL.tobytes(), "does not start like a WAV file"),
        (b"RIFF....WAVEfmt ", "cut short before"),
        (b"RIFF....WAVEdata....", "no format chunk"),
        (b"RIFF....WAVELIST\xff\xff\xff\xff", "no samples in the first"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            read(path)


@pytest.mark.parametrize("name", ["x.cf32", "x.cu8", "x.wav", "x.sigmf", "x.sigmf-data"])
def test_a_recording_cut_short_gives_what_it_has_and_says_so(tmp_path, name):
    path = write(tmp_path / name)
    whole, _ = read(path)
    os.truncate(path, path.stat().st_size // 2 | 1)
    samples, recording = read(path)
    assert samples.size > 0.45 * whole.size
    assert np.array_equal(samples, whole[: samples.size])
    assert "cut short" in recording.damage


@pytest.mark.parametrize(("suffix", "compress"), [("gz", gzip.compress), ("xz", lzma.compress)])
def test_compressed_archives_whole_and_cut(tmp_path, suffix, compress):
    path, packed = tmp_path / f"x.sigmf.{suffix}", compress(tar_of(META_MEMBER, DATA_MEMBER))
    path.write_bytes(packed)
    assert np.array_equal(read(path)[0], SIGNAL)
    path.write_bytes(packed[: len(packed) // 2])
    samples, recording = read(path)
    assert samples.size > 0.4 * SIGNAL.size
    assert "cut short" in recording.damage


def test_an_xz_file_of_several_streams_with_its_metadata_last(tmp_path):
    tar = tar_of(DATA_MEMBER, META_MEMBER)
    packed = bytes(8).join(lzma.compress(part) for part in (tar[:700], tar[700:], b""))
    (tmp_path / "x.sigmf.xz").write_bytes(packed)
    samples, recording = read(tmp_path / "x.sigmf.xz")
    assert (np.array_equal(samples, SIGNAL), recording.damage) == (True, "")


def test_an_archive_that_lost_its_metadata_is_read_with_the_option(tmp_path):
    (tmp_path / "x.sigmf").write_bytes(tar_of(DATA_MEMBER, META_MEMBER)[:20512])
    with pytest.raises(ValueError, match="give sample_type"):
        read(tmp_path / "x.sigmf")
    assert np.array_equal(read(tmp_path / "x.sigmf", CF32)[0], SIGNAL[:2500])


def test_an_archive_packed_on_macos(tmp_path):
    members = [("x/._x.sigmf-meta", b"\0\5"), ("x/._x.sigmf-data", b"\0\5")]
    (tmp_path / "x.sigmf").write_bytes(tar_of(*members, DATA_MEMBER, META_MEMBER))
    assert np.array_equal(read(tmp_path / "x.sigmf")[0], SIGNAL)


def lying_header(size, kind=tarfile.REGTYPE):
    member = tarfile.TarInfo("notes")
    member.size, member.type = size, kind
    return member.tobuf(tarfile.GNU_FORMAT)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no SigMF archive"),
        (SIGNAL.tobytes(), "no SigMF archive"),
        (tar_of(META_MEMBER), "no .sigmf-data"),
        (tar_of(META_MEMBER, META_MEMBER, DATA_MEMBER), "2 recordings"),
        (tar_of(*[("n", b"")] * (MAX_MEMBERS + 1)), "more than 1000 files"),
        (lying_header(1 << 62), "no SigMF archive"),
        (lying_header(-512), "no SigMF archive"),
        (lying_header(1 << 40, tarfile.XHDTYPE), "no SigMF archive"),
        (lying_header(0, tarfile.GNUTYPE_LONGNAME) * 2000, "no SigMF archive"),
    ],
    ids=range(9),
)
def test_bad_archives(tmp_path, content, message):
    (tmp_path / "x.sigmf").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "x.sigmf")


@pytest.mark.parametrize(
    ("fields", "data"),
    [
        ({"core:datatype": "cf64_be"}, PAIRS.astype(">f8")),
        ({"core:datatype": "ci32_be"}, (PAIRS * 2**31).astype(">i4")),
        ({"core:datatype": "cu16_le"}, (PAIRS * 2**15 + 2**15).astype("<u2")),
        ({"core:datatype": "rf32_le", "core:num_channels": 2}, PAIRS),
    ],
)
def test_other_sigmf_types(tmp_path, fields, data):
    samples, _ = read(write_pair(tmp_path, fields, data=data.tobytes()))
    np.testing.assert_allclose(samples, SIGNAL, atol=1e-4)


def test_a_non_conforming_dataset(tmp_path):
    (tmp_path / "other.bin").write_bytes(b"abc" + SIGNAL.tobytes() + b"z")
    fields = {"core:dataset": "other.bin", "core:trailing_bytes": 1}
    samples, recording = read(write_pair(tmp_path, fields, [{"core:header_bytes": 3}], b""))
    assert np.array_equal(samples, SIGNAL)
    assert not recording.damage


def test_the_checksum_shows_a_cut_between_samples(tmp_path):
    fields = {"core:sha512": hashlib.sha512(SIGNAL.tobytes()).hexdigest()}
    assert not read(write_pair(tmp_path, fields))[1].damage
    assert "SHA-512" in read(write_pair(tmp_path, fields, data=SIGNAL[:9].tobytes()))[1].damage


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metadata_saved_by_a_windows_editor(tmp_path, encoding):
    path = write(tmp_path / "x.sigmf-meta")
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert read(path)[1].description.sample_rate_hz == 250e3


@pytest.mark.parametrize(
    ("encoding", "note"),
    [("cp1252", '"45°"'), ("cp1251", "мачта"), ("cp932", "表"), ("utf-8", "é")],
)
def test_metadata_edited_by_hand(tmp_path, encoding, note):
    fields = {
        "Core:DataType": " CF32_LE",
        "core:sample_rate": "2.5e5",
        "core:num_channels": "1",
        "core:metadata_only": "false",
        "core:description": note,
        "sbcc:modulation": "BPSK ",
        "sbcc:sps": " 2.5",
    }
    document = {"Global": fields, "captures": [{"core:frequency": "434000000"}]}
    path = write(tmp_path / "x.sigmf-meta")
    path.write_text(json.dumps(document, ensure_ascii=False), encoding)
    assert read(path)[1].description == Description(CF32).completed_by(FACTS)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("core:datatype", "float"),
        ("core:datatype", ["cf32_le"]),
        ("core:num_channels", 2),
        ("core:sample_rate", "2,000"),
        ("core:sample_rate", "nan"),
        ("core:sample_rate", 0),
        ("core:sample_rate", float("nan")),
        ("core:sample_rate", 10**400),
        ("core:dataset", "../x.sigmf-data"),
        ("core:dataset", "\x1b[2J"),
        ("core:dataset", "a\u202eb"),
        ("core:trailing_bytes", -1),
        ("core:sha512", "00"),
        ("sbcc:sps", True),
        ("sbcc:modulation", 4),
        ("sbcc:rate", 0.5),
        ("sbcc:block_bits", 1000.5),
        ("sbcc:seed", -1),
        ("sbcc:format_version", True),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_a_bad_field_is_named(tmp_path, key, value):
    with pytest.raises(ValueError, match=f"{key} in the SigMF metadata is .*, but must be"):
        read(write_pair(tmp_path, {key: value}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("[]", 'no "global" object'),
        (json.dumps(META | {"captures": [1]}), "captures"),
        (json.dumps(META | {"captures": [{}, {"core:header_bytes": 4}]}), "headers between"),
        (json.dumps({"global": {"core:metadata_only": True}}), "metadata only"),
        (json.dumps(META), "put x.sigmf-data beside it"),
        (" " * (MAX_METADATA_BYTES + 1), "larger than 16 MiB"),
    ],
    ids=range(8),
)
def test_bad_metadata(tmp_path, text, message):
    (tmp_path / "x.sigmf-meta").write_text(text)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "x.sigmf-meta")


@pytest.mark.parametrize("name", ["x.sigmf", "x.sigmf-meta"])
def test_the_sigmf_package_accepts_ours(tmp_path, name):
    theirs = pytest.importorskip("sigmf").fromfile(str(write(tmp_path / name)))
    theirs.validate()
    assert np.array_equal(theirs.read_samples(), SIGNAL)
    assert theirs.get_global_field("core:sample_rate") == 250e3


@pytest.mark.parametrize("name", ["x.sigmf", "x.sigmf.xz", "x.sigmf-meta"])
def test_we_read_what_the_sigmf_package_writes(tmp_path, name):
    theirs = pytest.importorskip("sigmf").fromarray(SIGNAL)
    theirs.set_global_field("core:sample_rate", 48000)
    theirs.tofile(tmp_path / name)
    samples, recording = read(tmp_path / name)
    assert np.array_equal(samples, SIGNAL)
    assert (recording.description.sample_rate_hz, recording.damage) == (48000, "")


def test_a_wav_file_of_24_bits_can_be_copied_to_sigmf(tmp_path):
    soundfile.write(tmp_path / "x.wav", PAIRS, 48_000, "PCM_24")
    description = read(tmp_path / "x.wav")[1].description
    samples, copy = read(write(tmp_path / "y.sigmf", description))
    assert copy.sample_type.sigmf_name == "ci32_le"
    assert np.allclose(samples, SIGNAL, atol=1e-7)


def test_the_ending_of_an_archive_may_have_any_case(tmp_path):
    assert np.array_equal(read(write(tmp_path / "x.SIGMF"))[0], SIGNAL)

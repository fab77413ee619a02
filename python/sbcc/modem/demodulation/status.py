# SPDX-License-Identifier: GPL-3.0-or-later
"""What the demodulator tells about the signal, and how that follows from its stages' results."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import TINY_POWER, Complexes
from ..constellation import NoisySymbols
from .acquisition import SearchResult
from .front_end import InputQuality
from .slot import Slot
from .tones import Tone

# One slot's Es/N0 is uncertain by half a decibel at the code's threshold.
_ESN0_SMOOTHING = 0.2
_ESN0_JUMP_DB = 2.5
_MOST_TONES = 8
_FADING_STRIDE, _DEEPEST_FADE = 32, 1e-3


@dataclass(frozen=True)
class SignalStatus:
    """What the demodulator knows of the signal. Estimates are NaN until the first lock."""

    locked: bool = False
    #: Behind the equalizer, so that what is left of echoes and interference counts as noise.
    esn0_db: float = math.nan
    #: As a fraction of the symbol rate, from the waveform's offset.
    frequency_offset: float = math.nan
    #: Positive where the sender's symbols come faster than `sps` says.
    clock_error_ppm: float = math.nan
    #: The input's power without its DC, against a magnitude of 1. Also measured with no lock.
    level_db: float = math.nan
    #: Whether I and Q are swapped. With BPSK that cannot be told, and does not matter.
    swapped: bool = False
    samples: int = 0
    frames: int = 0
    #: How often the signal went away in the middle of a burst.
    lock_losses: int = 0
    #: Whether the input ended in the middle of a burst.
    cut_short: bool = False
    #: What to change if a signal is heard, but its frames cannot be followed. Otherwise empty.
    mismatch: str = ""
    #: In cycles a symbol squared.
    frequency_drift: float = math.nan
    #: The tones that were removed, the strongest first. Each is its frequency, counted like
    #: `frequency_offset`, and its power in dB against all else in a band of the symbol rate.
    tones: tuple[tuple[float, float], ...] = ()
    #: The share of the time that impulses, bursts or missing samples took. Also with no lock.
    blanked_share: float = 0.0
    #: The delay in symbols and the level in dB of each path, against the strongest.
    echoes: tuple[tuple[float, float], ...] = ()
    #: The RMS of the paths' delays.
    delay_spread_symbols: float = math.nan
    #: How much stronger I was than Q, and how far from a right angle. Both were corrected.
    iq_imbalance_db: float = 0.0
    iq_skew_deg: float = 0.0
    #: The share of the I and Q values that were at the converter's limit. Also with no lock.
    clipped_share: float = 0.0
    #: Where the latest slot began, among the samples that came in and the LLRs that went out.
    slot_first_sample: float = math.nan
    slot_first_bit: int = 0
    #: That slot's own Es/N0, where `esn0_db` is averaged over about five.
    slot_esn0_db: float = math.nan
    #: The waveform's version and its modulation: 0 and empty until the first lock.
    format_version: int = 0
    modulation: str = ""
    #: The code's rate. Version 1 does not state it.
    rate: str = ""
    #: At how many places the receiver has lost samples, and about how many samples in all.
    slips: int = 0
    slipped_samples: int = 0
    #: What the transmitter's amplifier adds, and its I/Q image, against the signal. Both were
    #: cancelled. They are -inf while they are too weak against the noise to matter.
    distortion_db: float = -math.inf
    transmitter_image_db: float = -math.inf
    #: The standard deviation of Es/N0 over the last few slots: 0 if it is steady, and about 5.6 in
    #: Rayleigh fading with one path.
    fading_db: float = 0.0
    #: The greatest Doppler shift of Rayleigh fading that changes as fast as the channel does.
    doppler_spread: float = 0.0
    #: In version 3, whether the slot has a short frame or increments, and no blocks of a chain.
    is_short: bool = False


def updated(status: SignalStatus, **fields: Any) -> SignalStatus:
    """As `dataclasses.replace`, which takes ten times as long with so many fields."""
    new = object.__new__(SignalStatus)
    vars(new).update(vars(status), **fields)
    return new


def after_search(status: SignalStatus, result: SearchResult, centre: float) -> SignalStatus:
    """The status once a stretch has been searched around the frequency `centre`."""
    tones = tuple(Tone(centre + tone.frequency, tone.level_db) for tone in result.tones)
    return updated(status, blanked_share=result.blanked_share, **_of_input(result.quality, tones))


def after_slot(
    status: SignalStatus, slot: Slot, sps: float, decimation: int, **counts: Any
) -> SignalStatus:
    """The status once a slot has been demodulated. `sps` is the nominal one, decimated."""
    found, superframe = slot.found.at, slot.found.superframe
    esn0_db = slot_esn0_db = _decibels(slot.track.snr)
    assert found.tracking is not None
    if status.locked and abs(esn0_db - status.esn0_db) < _ESN0_JUMP_DB:
        share = max(slot.found.layout.symbols / found.tracking.symbols, _ESN0_SMOOTHING)
        esn0_db += (1 - share) * (status.esn0_db - esn0_db)

    multipath, distortion = found.tracking.estimate.equalizer.multipath, found.tracking.distortion
    return updated(
        status,
        locked=True,
        format_version=superframe.version,
        modulation=superframe.modulation,
        rate=superframe.rate,
        is_short=superframe.is_short,
        esn0_db=esn0_db,
        slot_esn0_db=slot_esn0_db,
        frequency_offset=found.moved(slot.found.layout.symbols).frequency,
        frequency_drift=found.drift,
        clock_error_ppm=(sps / found.sps - 1) * 1e6,
        swapped=found.swapped,
        slips=status.slips + slot.slips,
        slipped_samples=status.slipped_samples
        + round(slot.found.lost_symbols * found.sps * decimation),
        distortion_db=_decibels(distortion.power) if distortion else -math.inf,
        transmitter_image_db=_decibels(abs(distortion.image) ** 2) if distortion else -math.inf,
        fading_db=_fading_db(status, slot),
        doppler_spread=slot.track.doppler_spread,
        blanked_share=slot.track.blanked_share,
        echoes=multipath.echoes,
        delay_spread_symbols=multipath.delay_spread,
        **_of_input(slot.quality, slot.tones),
        **counts,
    )


def plotted_symbols(slot: Slot) -> Complexes:
    """The symbols of the slot's whole cells, upright and with a mean power of 1: a cell a row."""
    layout = slot.found.layout
    received = NoisySymbols._make(part[layout.body] for part in slot.track.received)
    snr = received.snr
    # Each is scaled to its own expected power, so that a fade shows as noise.
    symbols = received.matched * (1 / np.sqrt(snr * (1 + snr) + np.float32(1e-20)))
    return symbols[: len(symbols) - len(symbols) % layout.cell_symbols].reshape(
        -1, layout.cell_symbols
    )


def _fading_db(status: SignalStatus, slot: Slot) -> float:
    variance = 0.0
    if not slot.track.is_steady:
        snr = NoisySymbols._make(part[::_FADING_STRIDE] for part in slot.track.received).snr
        levels_db = 10 * np.log10(snr[snr > _DEEPEST_FADE * slot.track.snr] + TINY_POWER)
        variance = float(levels_db.var()) if len(levels_db) else 0.0
        if status.locked:
            variance += (_decibels(slot.track.snr) - status.slot_esn0_db) ** 2 / 2
    share = _ESN0_SMOOTHING if status.locked else 1
    return math.sqrt(share * variance + (1 - share) * status.fading_db**2)


def _of_input(quality: InputQuality, tones: tuple[Tone, ...]) -> dict[str, Any]:
    """The fields that need no lock."""
    # The gain of the Q branch against that of the I branch, as a complex number.
    ratio = ((1 - quality.image) / (1 + quality.image)).conjugate()
    return {
        "level_db": _decibels(quality.power),
        "clipped_share": quality.clipped_share,
        "iq_imbalance_db": 20 * math.log10(1 / abs(ratio)),
        "iq_skew_deg": math.degrees(math.atan2(ratio.imag, ratio.real)) + 0.0,
        "tones": tuple((float(tone.frequency), tone.level_db) for tone in tones[:_MOST_TONES]),
    }


def _decibels(power: float) -> float:
    return 10 * math.log10(max(power, TINY_POWER))

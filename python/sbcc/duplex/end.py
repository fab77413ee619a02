# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of a two-way link: its parts joined, for the threads that use them."""

import math
import threading

import numpy as np
from numpy.typing import ArrayLike

from .._core import Code, DecoderSettings
from ..modem import DEFAULT_ROLL_OFF, DEFAULT_SPS, MAX_SPS, MIN_SPS, SignalStatus, Waveform
from ..modem.arrays import Complexes
from ..modem.modes import nominal_bits_a_symbol
from ..modem.multirate import Interpolator
from ..modem.waveform import PEAK
from ..phy import Receiver
from .half_duplex import HalfDuplexScheduler
from .options import MAX_PACKET_BYTES, LinkOptions
from .scheduler import Scheduler
from .sender import HISTORY_BLOCKS
from .status import Counts, LinkStatus, RateMeter
from .turns import EnergyDetector, Heard

DEFAULT_SAMPLE_RATE_HZ = 1e6
LEAST_BLOCK_BITS = 2048
# How far a radio's rounding of its rate may take the samples a symbol past a limit.
_RATE_ROUNDING = 20e-6
_MUCH_WEAKER_DB = 2.0


class LinkEnd:
    """Packets in and out on one side, and samples in and out on the other.

    Its only clock is the count of the samples that `transmit` has given, so it runs as well in
    simulated time. One thread may call `transmit`, another `receive`, and any the other methods.
    `sample_rate` and the offsets from the centre of each band are in hertz. `rx_sample_rate` is for
    a receiver at another rate. `seed` makes the stream IDs reproducible; each end needs its own.
    `roll_off` must be the same at both ends.

    >>> here, there = LinkEnd(), LinkEnd()
    >>> here.send(b"hello")
    >>> packets = []
    >>> while not packets:
    ...     packets += there.receive(here.transmit(10_000)) + here.receive(there.transmit(10_000))
    >>> packets, here.status().state
    ([b'hello'], 'connected')
    """

    def __init__(
        self,
        code: Code | None = None,
        sps: float = DEFAULT_SPS,
        sample_rate: float = DEFAULT_SAMPLE_RATE_HZ,
        options: LinkOptions | None = None,
        settings: DecoderSettings | None = None,
        *,
        tx_offset: float = 0.0,
        rx_offset: float = 0.0,
        rx_sample_rate: float | None = None,
        seed: int | None = None,
        roll_off: float = DEFAULT_ROLL_OFF,
    ) -> None:
        code = Code() if code is None else code
        if (
            not isinstance(sample_rate, int | float | np.number)
            or not 1000 <= float(sample_rate) < math.inf
        ):
            raise ValueError(f"sample_rate must be 1000 Hz or more, not {sample_rate!r}")
        tx_waveform = Waveform.for_code(
            code, "qpsk", sps, tx_offset / sample_rate, 2, roll_off=roll_off
        )
        rx_rate_hz = sample_rate if rx_sample_rate is None else rx_sample_rate
        exact_sps = tx_waveform.sps * rx_rate_hz / sample_rate
        rx_sps = min(max(exact_sps, MIN_SPS), MAX_SPS)
        if not math.isclose(exact_sps, rx_sps, rel_tol=_RATE_ROUNDING):
            raise ValueError(
                f"rx_sample_rate must be from {MIN_SPS} to {MAX_SPS:,} times the symbol rate of "
                f"{sample_rate / tx_waveform.sps:g} Hz, not {rx_sample_rate!r}"
            )
        if code.block_bits < LEAST_BLOCK_BITS:
            raise ValueError(
                f"a two-way link needs block_bits of {LEAST_BLOCK_BITS} or more, to hold its "
                f"control messages, not {code.block_bits}"
            )
        self.sample_rate_hz = float(sample_rate)
        self._counts = Counts()
        self._meter = RateMeter(self._counts)
        self._receiver = receiver = Receiver(
            code,
            sps=rx_sps,
            settings=settings,
            offset=rx_offset,
            sample_rate=rx_rate_hz,
            roll_off=roll_off,
            format_version=2,
            on_failure="drop",
            retransmit=True,
            history_blocks=HISTORY_BLOCKS,
        )
        receiver.decoding.decoder.accept_only([])
        receiver.decoding.demodulator.looks_back = False  # ARQ is quicker
        self.options = options = options or LinkOptions()
        self._interpolator = Interpolator(tx_waveform)
        self._scheduler = (HalfDuplexScheduler if options.half_duplex else Scheduler)(
            self._interpolator.inner,
            self.sample_rate_hz / self._interpolator.factor,
            options,
            self._counts,
            lambda: receiver.status,
            seed,
        )
        self._session, self._queue = self._scheduler.session, self._scheduler.queue
        #: That of the samples in a burst, which is the same in every mode unless `peak_limited`.
        self.rms = self._scheduler.rms
        #: No sample is larger.
        self.peak = PEAK
        #: Whether any of the samples that `transmit` gave last belong to a transmission.
        self.was_on_air = False
        self._energy = EnergyDetector(rx_rate_hz, rx_rate_hz / rx_sps)
        self._lock = threading.Lock()
        self._given_samples = 0

    def send(self, packet: bytes | bytearray | memoryview) -> None:
        """Queue a packet. If the queue is full, `when_full` decides."""
        data = memoryview(packet).tobytes()
        if len(data) > MAX_PACKET_BYTES:
            raise ValueError(
                f"a packet may have at most {MAX_PACKET_BYTES} bytes, not {len(data)}: split it"
            )
        with self._lock:
            self._queue.put(data, self._scheduler.now_s)

    def has_room_for(self, size_bytes: int) -> bool:
        """Whether the queue can take such a packet now, and drop none."""
        with self._lock:
            return self._queue.has_room_for(size_bytes)

    def transmit(self, count: int) -> Complexes:
        """Return the next `count` samples, which are zeros while there is nothing to send.

        Ask for a few milliseconds at a time: a packet that comes later cannot get into them.
        """
        samples, done = np.zeros(count, np.complex64), 0
        with self._lock:
            self.was_on_air = False
            while done < count:
                if not self._interpolator.waiting:
                    self._interpolator.write(self._scheduler.next_signal())
                part = self._interpolator.read(count - done)
                samples[done : done + len(part)] = part
                self._counts.air_time_s += len(part) / self.sample_rate_hz
                self.was_on_air = self.was_on_air or len(part) > 0
                step = len(part) or count - done
                done += step
                self._given_samples += step
                self._scheduler.now_s = self._given_samples / self.sample_rate_hz
            self._meter.update(self._scheduler.now_s)
        return samples

    def receive(self, samples: ArrayLike) -> list[bytes]:
        """Take any number of samples, and return the packets that they complete."""
        before, output = self._receiver.status, self._receiver.push(samples := np.ravel(samples))
        with self._lock:
            now_s = self._scheduler.now_s
            for section, frame in output.feedback_sections:
                report = self._session.read(section.stream_id, section.data, frame.burst, now_s)
                if section.stream_id != self._session.stream_id:
                    self._scheduler.take_report(report)
            if output.feedback_sections and (peer := self._session.peer):
                decoding = self._receiver.decoding
                decoding.decoder.accept_only([peer.stream_id])
                # A weaker signal, as this end's own may be, then no longer hides the peer's.
                decoding.demodulator.doubts_below_db = peer.esn0_db - _MUCH_WEAKER_DB
            for message in output.feedback:
                self._session.take_feedback(message, now_s, self._receiver.decoding.newest_burst)
            if isinstance(self._scheduler, HalfDuplexScheduler):
                self._sense_carrier(self._scheduler, samples, before)
            self._counts.received_packets += len(output.packets)
            self._counts.received_bytes += sum(map(len, output.packets))
        return output.packets

    def _sense_carrier(
        self, scheduler: HalfDuplexScheduler, samples: Complexes, before: SignalStatus
    ) -> None:
        signal, heard = self._receiver.status, Heard.NOTHING
        if signal.locked or self._receiver.decoding.demodulator.has_detection:
            heard = Heard.BURST
        elif signal.slot_first_bit != before.slot_first_bit or signal.frames > before.frames:
            heard = Heard.END if signal.lock_losses == before.lock_losses else Heard.BURST
        is_measured = heard is Heard.NOTHING and not scheduler.turns.is_deaf(scheduler.now_s)
        scheduler.hear(heard, is_measured and self._energy.is_raised(samples))

    def status(self) -> LinkStatus:
        """The state, the modes and the counts."""
        with self._lock:
            peer, summary = self._session.peer, self._receiver.summary
            mode, (sent_kbps, received_kbps) = (
                self._scheduler.adapter.mode,
                self._meter.rates_kbps(),
            )
            return LinkStatus(
                **vars(self._counts),
                state=self._session.state.value,
                time_s=self._scheduler.now_s,
                tx_mode=mode.name,
                tx_esn0_db=self._scheduler.adapter.esn0_db,
                rx_mode=self._receiver.decoding.mode.name if peer else "",
                rx_esn0_db=peer.esn0_db if peer else math.nan,
                tx_bits_a_symbol=nominal_bits_a_symbol(mode.modulation, mode.rate),
                sent_kbps=sent_kbps,
                received_kbps=received_kbps,
                round_trip_s=self._session.round_trip_s,
                queued_bytes=self._queue.size_bytes,
                peer_call_sign=peer.call_sign if peer else "",
                failed_blocks=summary.failed_blocks,
                repeated_blocks=summary.repeated_blocks,
                ignored_blocks=summary.ignored_blocks,
            )

    def signal(self) -> SignalStatus:
        """What the demodulator knows, such as the level and the frequency offset."""
        return self._receiver.status

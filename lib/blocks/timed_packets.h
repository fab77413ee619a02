// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/stream_encoder.h>
#include <pmt/pmt.h>

#include <deque>

namespace gr::sbcc {

/// Stands between the port `pdus` and an encoder, and makes each packet that has a time a burst of
/// its own. Such a packet waits for the burst before it to end, and later ones wait behind it.
class TimedPackets {
public:
    /// `time` is PMT_NIL if the packet has none. Throws std::length_error past LinkLimits.
    void write(StreamEncoder& encoder, const pmt::pmt_t& bytes, const pmt::pmt_t& time);
    /// Flushes after the packets that wait.
    void flush(StreamEncoder& encoder);
    /// Gives the encoder the packets that are due. To be called before each `next_frame()`. Returns
    /// the time of the burst that begins with that frame, or PMT_NIL.
    pmt::pmt_t release(StreamEncoder& encoder);

    bool empty() const { return waiting_.empty(); }

private:
    enum class State : std::uint8_t {
        /// Packets with no time go to the encoder. One with a time leads to `ending_burst`.
        passing,
        /// The encoder has been flushed. Once it is idle, it gets the packet with the time.
        ending_burst,
        /// That packet is being sent. Once the encoder is idle, the state is `passing` again.
        timed_burst,
    };

    struct Packet {
        pmt::pmt_t bytes;
        pmt::pmt_t time;
        bool is_flushed = false;
    };

    void pass_on_first(StreamEncoder& encoder);

    State state_ = State::passing;
    std::deque<Packet> waiting_;
    std::size_t waiting_bytes_ = 0;
};

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/timed_packets.h"

#include <stdexcept>
#include <string>

namespace gr::sbcc {
namespace {

// More than either queue spends on a packet besides its bytes, so that the encoder's has room for
// all that waits here.
constexpr std::size_t bytes_a_packet = 256;

void write_to(StreamEncoder& encoder, const pmt::pmt_t& bytes)
{
    std::size_t size = 0;
    const std::uint8_t* data = pmt::u8vector_elements(bytes, size);
    encoder.write_packet(data, size);
}

} // namespace

void TimedPackets::write(StreamEncoder& encoder, const pmt::pmt_t& bytes, const pmt::pmt_t& time)
{
    const std::size_t size = pmt::length(bytes);
    const bool may_pass = state_ == State::passing && waiting_.empty() && pmt::is_null(time);
    // The encoder refuses a packet that is too large.
    if (may_pass || size > LinkLimits::max_packet_bytes) {
        write_to(encoder, bytes);
        return;
    }
    if (waiting_bytes_ + size + bytes_a_packet > LinkLimits::max_queued_packet_bytes) {
        throw std::length_error("the queue of packets that wait for a tx_time is full, at " +
                                std::to_string(LinkLimits::max_queued_packet_bytes) + " bytes");
    }
    waiting_.push_back({bytes, time});
    waiting_bytes_ += size + bytes_a_packet;
}

void TimedPackets::flush(StreamEncoder& encoder)
{
    if (waiting_.empty()) {
        encoder.flush();
    } else {
        waiting_.back().is_flushed = true;
    }
}

pmt::pmt_t TimedPackets::release(StreamEncoder& encoder)
{
    if (state_ == State::timed_burst && encoder.is_idle()) {
        state_ = State::passing;
    }
    while (state_ == State::passing && !waiting_.empty()) {
        if (pmt::is_null(waiting_.front().time)) {
            pass_on_first(encoder);
        } else {
            encoder.flush();
            state_ = State::ending_burst;
        }
    }
    if (state_ != State::ending_burst || !encoder.is_idle()) {
        return pmt::PMT_NIL;
    }
    pmt::pmt_t time = waiting_.front().time;
    waiting_.front().is_flushed = true;
    pass_on_first(encoder);
    state_ = State::timed_burst;
    return time;
}

void TimedPackets::pass_on_first(StreamEncoder& encoder)
{
    const Packet& first = waiting_.front();
    write_to(encoder, first.bytes);
    if (first.is_flushed) {
        encoder.flush();
    }
    waiting_bytes_ -= pmt::length(first.bytes) + bytes_a_packet;
    waiting_.pop_front();
}

} // namespace gr::sbcc

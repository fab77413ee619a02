// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/fifo.h"
#include "link/packets.h"

#include <deque>
#include <optional>

namespace gr::sbcc {

/// The bytes or packets that wait to be sent, with the places of the flushes among them and the
/// times at which they came.
class InputQueue {
public:
    enum class Kind : std::uint8_t { undecided, bytes, packets };

    /// The data of one block. It is valid until the queue is next changed.
    struct Portion {
        const std::uint8_t* data;
        std::size_t size;
        bool reaches_flush;
    };

    /// Throws std::logic_error if the queue holds the other kind, or after finish().
    void write(Kind kind, const std::uint8_t* bytes, std::size_t count);
    /// Notes the time of what was just written. Times within `resolution_s` count as one.
    void stamp(double now_s, double resolution_s);
    void flush();
    void finish() { is_finished_ = true; }

    /// Takes up to `capacity` bytes, but none from beyond the next flush.
    Portion take(std::size_t capacity);

    Kind kind() const { return kind_; }
    /// At least how many bytes of blocks the waiting input will fill.
    std::size_t pending() const { return bytes_.size() + packets_.pending(); }
    bool has_flush() const { return !flushes_.empty(); }
    bool is_finished() const { return is_finished_; }
    /// When the oldest waiting byte came, if it was stamped.
    std::optional<double> waiting_since_s() const;

private:
    struct Arrival {
        std::uint64_t end;
        double time_s;
    };

    Kind kind_ = Kind::undecided;
    Fifo<std::uint8_t> bytes_;
    PacketSplitter packets_;
    std::vector<std::uint8_t> parts_;
    bool is_finished_ = false;

    // Places in the input count bytes, or whole packets.
    std::uint64_t written_ = 0;
    std::uint64_t taken_ = 0;
    std::deque<std::uint64_t> flushes_;
    std::deque<Arrival> arrivals_;
};

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <vector>

/// Packets travel as parts that each lie within one block, so that the packets after a lost
/// block can be found again.
namespace gr::sbcc {

class PacketSplitter {
public:
    /// Throws std::length_error if the packet, or the queue with it, is past LinkLimits.
    void add(const std::uint8_t* bytes, std::size_t count);
    /// At least how many bytes of blocks the waiting packets will fill.
    std::size_t pending() const { return pending_; }
    /// Replaces `data` with as many parts as fit in `capacity`, of at most `most_packets`
    /// packets. Returns how many packets end in it.
    std::size_t fill(std::size_t capacity, std::size_t most_packets,
                     std::vector<std::uint8_t>& data);

private:
    std::deque<std::vector<std::uint8_t>> queue_;
    std::size_t sent_of_first_ = 0;
    std::size_t pending_ = 0;
};

class PacketJoiner {
public:
    using Deliver = std::function<void(const std::vector<std::uint8_t>&)>;

    explicit PacketJoiner(Deliver deliver) : deliver_(std::move(deliver)) {}

    /// Takes the data of the next block, which begins at `offset` in the stream.
    void add(const std::uint8_t* data, std::size_t size, std::uint64_t offset);
    /// The offset of the first part of the packet that is under way, if one is.
    std::optional<std::uint64_t> open_since() const { return open_since_; }
    /// A block was lost, and with it the packet that is under way.
    void interrupt() { open_since_.reset(); }

private:
    Deliver deliver_;
    std::vector<std::uint8_t> packet_;
    std::optional<std::uint64_t> open_since_;
};

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/packets.h"

#include <gnuradio/sbcc/link_options.h>

#include <algorithm>
#include <stdexcept>
#include <string>

namespace gr::sbcc {
namespace {

constexpr std::size_t head_bytes = 2;
constexpr unsigned first_flag = 0x8000;
constexpr unsigned last_flag = 0x4000;
constexpr std::size_t longest_part = 0x3FFF;
// What the queue spends on a packet besides its bytes, so that tiny ones cannot swamp the memory.
constexpr std::size_t bookkeeping_bytes = 64;

} // namespace

void PacketSplitter::add(const std::uint8_t* bytes, std::size_t count)
{
    if (count > LinkLimits::max_packet_bytes) {
        throw std::length_error("a packet may have at most " +
                                std::to_string(LinkLimits::max_packet_bytes) + " bytes, not " +
                                std::to_string(count) + ": split it");
    }
    if (pending_ + count + queue_.size() * bookkeeping_bytes >
        LinkLimits::max_queued_packet_bytes) {
        throw std::length_error("the queue of packets is full, at " +
                                std::to_string(LinkLimits::max_queued_packet_bytes) +
                                " bytes: send them more slowly");
    }
    queue_.emplace_back(bytes, bytes + count);
    pending_ += head_bytes + count;
}

std::size_t PacketSplitter::fill(std::size_t capacity, std::size_t most_packets,
                                 std::vector<std::uint8_t>& data)
{
    data.clear();
    std::size_t ended = 0;
    while (ended < most_packets && !queue_.empty() && data.size() + head_bytes < capacity) {
        const std::vector<std::uint8_t>& packet = queue_.front();
        const std::size_t left = packet.size() - sent_of_first_;
        const std::size_t size =
            std::min({left, capacity - data.size() - head_bytes, longest_part});
        const unsigned head =
            size | (sent_of_first_ == 0 ? first_flag : 0) | (size == left ? last_flag : 0);
        data.push_back(head & 0xFFU);
        data.push_back(head >> 8U);
        const std::uint8_t* from = packet.data() + sent_of_first_;
        data.insert(data.end(), from, from + size);
        sent_of_first_ += size;
        pending_ -= size;
        if (size == left) {
            queue_.pop_front();
            sent_of_first_ = 0;
            pending_ -= head_bytes;
            ++ended;
        }
    }
    return ended;
}

void PacketJoiner::add(const std::uint8_t* data, std::size_t size, std::uint64_t offset)
{
    const std::uint8_t* const end = data + size;
    while (data != end) {
        const auto left = static_cast<std::size_t>(end - data);
        const unsigned head = left >= head_bytes ? data[0] | unsigned{data[1]} << 8U : 0;
        const std::size_t length = head & longest_part;
        if (head_bytes + length > left) {
            interrupt();
            return;
        }
        data += head_bytes;
        if ((head & first_flag) != 0) {
            packet_.clear();
            open_since_ = offset + size - left;
        }
        if (packet_.size() + length > LinkLimits::max_packet_bytes) {
            interrupt();
        }
        if (open_since_) {
            packet_.insert(packet_.end(), data, data + length);
            if ((head & last_flag) != 0) {
                open_since_.reset();
                deliver_(packet_);
            }
        }
        data += length;
    }
}

} // namespace gr::sbcc

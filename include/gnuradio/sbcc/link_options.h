// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

namespace gr::sbcc {

struct LinkLimits {
    static constexpr int min_framed_block_bits = 256;
    static constexpr int max_chain_blocks = 1'000'000'000;
    static constexpr int max_hold_blocks = 4096;
    /// Holding a block takes 7 bytes for each information bit, and 15 below rate 1/3. So this is
    /// about 1 GB, or 2 GB.
    static constexpr int max_hold_bits = 150'000'000;
    static constexpr int max_history_blocks = 65536;
    static constexpr int max_history_bytes = 1 << 26;
    static constexpr int max_linger_blocks = 1'000'000;
    static constexpr int max_interleave_frames = 64;
    static constexpr double max_wait_s = 86400;
    static constexpr std::size_t max_packet_bytes = std::size_t{1} << 20U;
    static constexpr std::size_t max_queued_packet_bytes = std::size_t{1} << 28U;
};

constexpr int default_history_blocks = 1024;
constexpr double default_max_latency_s = 0.1;

struct EncoderOptions {
    /// Terminate and restart after this many data blocks; 0 is endless.
    int chain_blocks = 100;
    /// Answer a Resync with a tail before the new chain. The paper does not.
    bool terminate_on_resync = true;
    /// Send again what an ACK lists as missing. In version 3, unless there is a channel
    /// interleaver, first send increments of the blocks that lack information: hybrid ARQ.
    bool retransmit = false;
    /// With `retransmit`: how many blocks are kept to be sent again.
    int history_blocks = default_history_blocks;
    /// With `retransmit`: frames to go on for, after the last data, while no ACK confirms it.
    int linger_blocks = 128;

    // These are for framed streams only.
    /// 1, 2 or 3. By default 1, unless the rate, packets, ARQ, `interleave_frames`, `max_latency_s`
    /// or `stream_id` need 2.
    std::optional<int> format_version{};
    /// Tells this stream from all others. Random unless given.
    std::optional<std::uint32_t> stream_id{};
    /// The frames over which the channel interleaver spreads each block.
    int interleave_frames = 1;
    /// The longest that a byte waits for more input; 0 is no limit. By default there is none for a
    /// stream of bytes, and `default_max_latency_s` for packets.
    std::optional<double> max_latency_s{};
    /// Gives the time in seconds for `max_latency_s`. By default the system's steady clock does.
    std::function<double()> clock{};
};

enum class OnFailure : std::uint8_t {
    keep, ///< Pass on the best guess, so that later bytes keep their places.
    drop,
};

/// Reads "keep" or "drop"; throws std::invalid_argument for anything else.
OnFailure parse_on_failure(const std::string& text);

struct DecoderOptions {
    OnFailure on_failure = OnFailure::keep;
    /// The most blocks that wait, after a failure, to be decoded backward. 0 is the paper's way.
    int hold_blocks = 256;
    /// Send ACKs, and wait for what is missing.
    bool retransmit = false;
    /// With `retransmit`: how many blocks may pile up behind a gap before it is given up.
    int history_blocks = default_history_blocks;
    /// Framed: the soft bits are true LLRs, and are decoded as they are. Raw soft bits always are.
    bool true_llrs = false;
};

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/code.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::sbcc {

/// The shape of a code's full frames. docs/framed-format.md specifies them.
struct FrameLayout {
    /// The version that a sender writes unless it needs a later one.
    static constexpr int format_version = 1;
    static constexpr int newest_format_version = 3;
    /// The preamble is three words of this length: sync word, code ID and header.
    static constexpr int word_bits = 128;
    /// The first two words are the same in all of a stream's frames.
    static constexpr int marker_bits = 2 * word_bits;
    static constexpr int preamble_bits = 3 * word_bits;

    FrameLayout() = default;
    /// The default version is the oldest that has the code's rate and this `depth` of the channel
    /// interleaver. Throws std::invalid_argument if the version lacks them, or if the code's blocks
    /// are too small to be framed.
    explicit FrameLayout(const Code& code, std::optional<int> wanted_version = std::nullopt,
                         int depth = 1);
    /// The same in version 3, with this modulation and rate.
    FrameLayout(const Code& code, const std::string& modulation_name, const std::string& rate_name,
                int depth = 1);

    int frame_bits = 0;
    /// With ARQ, version 2 has room for 4 fewer.
    int payload_bytes = 0;
    /// The decoder does not wait for this many bits at the end of a burst, since filters and
    /// channel models keep the last few to themselves.
    int guard_bits = 0;
    /// The sync word and the code ID as they are sent.
    std::vector<std::uint8_t> marker;

    int version = 0;
    Rate rate = Rate::one_third;
    int block_bits = 0;
    int interleave_frames = 0;
    /// The value of the preamble's second word, which has 15 bits.
    unsigned code_id = 0;
    /// The bits before the body. Below rate 1/3 the preamble is sent twice.
    int body_begin = 0;
    /// The same as `marker` for each copy of the preamble. The scrambler makes them differ.
    std::vector<std::vector<std::uint8_t>> markers;
    /// The lengths that a short frame can have, smallest first.
    std::vector<int> short_frame_bits;

    /// As it is written. In version 3 it need not be a Rate, and `rate` is 1/7.
    std::string rate_text;
    /// Version 3 makes its frames for one modulation. There a short frame, or one of increments,
    /// has a layout of its own, and `code_id` has 30 bits, and takes the last two words of the
    /// preamble.
    std::string modulation;
    bool is_short = false;
};

} // namespace gr::sbcc

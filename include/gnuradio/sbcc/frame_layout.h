// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/code.h>

#include <cstdint>
#include <vector>

namespace gr::sbcc {

/// The shape of a code's frames. docs/framed-format.md specifies them.
struct FrameLayout {
    static constexpr int format_version = 1;
    /// The preamble is three words of this length: sync word, code word and header.
    static constexpr int word_bits = 128;
    /// The first two words are the same in all of a code's frames.
    static constexpr int marker_bits = 2 * word_bits;
    static constexpr int preamble_bits = 3 * word_bits;

    /// Throws std::invalid_argument if the code's blocks are too small to be framed.
    explicit FrameLayout(const Code& code);

    int frame_bits;
    int payload_bytes;
    /// The decoder does not wait for this many bits at the end of a chain, since filters and
    /// channel models keep the last few to themselves.
    int guard_bits;
    std::vector<std::uint8_t> marker;
};

} // namespace gr::sbcc

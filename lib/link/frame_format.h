// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/block_label.h>
#include <gnuradio/sbcc/frame_layout.h>

#include "code/tail_fit.h"

#include <string>
#include <vector>

/// The preamble and the scrambler, as docs/framed-format.md specifies them.
namespace gr::sbcc {

/// The sequence that is added to every frame. Its start is the sync word.
std::vector<std::uint8_t> scrambler_bits(int count);

/// The value of the preamble's second word: format version, rate and a hash of the permutors.
unsigned code_word_of(const Code& code);

/// Says in words how a signal's code differs from `own`. `frame_bits` is 0 if it is not known.
std::string describe_mismatch(const Code& own, unsigned code_word, std::int64_t frame_bits);

/// The value of the preamble's third word. It holds the low bits of the label's counters.
unsigned header_of(const BlockLabel& label);
BlockLabel label_of(unsigned header);

/// Writes the preamble and scrambles the frame, whose body is in place already.
class FrameSealer {
public:
    explicit FrameSealer(const Code& code);
    void seal(const BlockLabel& label, std::uint8_t* frame) const;

private:
    FrameLayout layout_;
    std::vector<std::uint8_t> scrambler_;
};

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/code.h>

namespace gr::sbcc {

/// A tail block has more or fewer bits than a data block, unless the rate is 1/2, but all frames
/// have one length. This fits it to that length: by repeating its start, or by leaving out bits.
class TailFit {
public:
    explicit TailFit(const Code& code);
    /// From Code::tail_bits() bits to Code::coded_bits().
    void fit(const std::uint8_t* tail, std::uint8_t* body) const;
    /// The reverse, for LLRs. Those of repeated bits are added up.
    void undo(const float* body, float* tail) const;

private:
    int tail_bits_;
    /// For each bit of the body, the bit of the tail that it carries.
    std::vector<std::uint32_t> sources_;
};

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/code.h>

namespace gr::sbcc {

/// Which bits of a data block's parity are sent: every `period`-th, from position `first`.
struct Puncturing {
    int period;
    int first;

    static Puncturing of(Rate rate, int component)
    {
        switch (rate) {
        case Rate::one_half:
            return {2, component == 0 ? 1 : 0};
        case Rate::two_thirds:
            return {4, component == 0 ? 1 : 3};
        default:
            return none();
        }
    }
    static Puncturing none() { return {1, 0}; }

    int kept(int block_bits) const { return (block_bits - first + period - 1) / period; }
};

inline int coded_bits_of(int block_bits, Rate rate)
{
    return block_bits + Puncturing::of(rate, 0).kept(block_bits) +
           Puncturing::of(rate, 1).kept(block_bits);
}

} // namespace gr::sbcc

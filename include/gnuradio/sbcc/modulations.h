// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::sbcc {

/// A modulation that frames of version 3 can be made for. docs/waveform.md specifies them.
struct Modulation {
    std::string name;
    int bits_per_symbol;
    /// If it is shaped: how many of 1000 amplitudes are in each group, from the smallest up.
    std::vector<int> shares{};

    /// The bits of one axis of QAM, or of a whole symbol of BPSK or 8PSK. The first is the sign.
    int value_bits() const { return bits_per_symbol / (bits_per_symbol % 2 == 0 ? 2 : 1); }
    /// The bits after the sign that name the group.
    int shaped_bits() const { return shares.empty() ? 0 : __builtin_ctz(shares.size()); }
};

/// In the order of their numbers in the code ID.
const std::vector<Modulation>& modulations();

} // namespace gr::sbcc

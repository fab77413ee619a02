// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::sbcc {

/// Descrambles soft bits of any scale and offset, and brings them to an RMS of |gain|; a negative
/// gain also inverts them. It follows a level that changes on the way. Zeros and NaN stay unknown,
/// and do not count toward the level.
void descramble_and_level(const float* values, const std::uint8_t* scrambler, std::size_t count,
                          float gain, float* out);

} // namespace gr::sbcc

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

/// The factor that makes true LLRs of two levels in Gaussian noise, from their second and fourth
/// moments. It is 0 for noise alone.
float scale_to_llrs(const float* values, std::size_t count);

/// Raises levelled soft bits that claim less than `information` bits each. The LLRs of QAM differ
/// much in size, so at the RMS that suits BPSK most of them are too small. Zeros do not count.
void raise_uneven_llrs(float* llrs, std::size_t count, double information);

} // namespace gr::sbcc

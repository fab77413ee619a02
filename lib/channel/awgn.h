// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::sbcc {

/// Names one endless sequence of Gaussian values. Equal keys give equal noise on every CPU, up
/// to rounding, so a block can be replayed without the blocks before it.
struct NoiseKey {
    std::uint64_t seed;
    std::uint64_t stream;
};

/// Sends `count` bits (0 or 1) as BPSK through white Gaussian noise:
/// `received[i] = amplitude * (bits[i] ? 1 : -1) + deviation * n[i]`, with `n` standard normal.
///
/// Every value is fresh (no pool), and the distribution reaches beyond 9 standard deviations.
void bpsk_awgn(const std::uint8_t* bits, std::size_t count, float amplitude, float deviation,
               NoiseKey key, float* received);

} // namespace gr::sbcc

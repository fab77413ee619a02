// SPDX-License-Identifier: GPL-3.0-or-later
//
// The modem's three loops that run on every sample. They decide nothing: python/sbcc/modem chooses
// their taps, times and frequencies. tests/modem/test_modem_kernels.py states each in NumPy.
#pragma once

#include <complex>
#include <cstddef>

namespace gr::sbcc::modem {

using Complex = std::complex<float>;

/// A bank's rows are padded to a multiple of this, the most floats that one vector holds.
constexpr std::size_t tap_multiple = 16;

/// Writes `(samples[n] - dc) * exp(-2 pi j frequency n)` and returns its mean power.
///
/// The DC is the median of the means of 15 equal parts, which a loud burst in a few cannot move.
/// A sample that is zero, not finite or absurdly large is missing: it takes no part in a mean and
/// comes out as zero.
double downconvert(const Complex* samples, std::size_t count, double frequency, float* real,
                   float* imag);

/// A filter at `phases` evenly spaced delays between one sample and the next.
struct FilterBank {
    const float* rows;
    std::size_t phases; ///< a power of two
    std::size_t taps;   ///< a multiple of tap_multiple
};

/// Filters at any times: output `n` has its first tap at `start + n * step`. The input must reach
/// from there for `bank.taps + 1` samples.
void resample(const float* real, const float* imag, FilterBank bank, double start, double step,
              Complex* output, std::size_t count);

/// A marker is this many copies of a short sequence, each with a sign of its own.
constexpr std::size_t marker_copies = 8;

/// The conjugates of all that a marker may look like, in two stages so that they share work.
struct MarkerTemplates {
    const Complex* inner; ///< [coarse][inner_length]
    const Complex* outer; ///< [coarse][fine][marker_copies]
    std::size_t coarse;
    std::size_t fine;
    std::size_t inner_length;

    /// How many samples past its position a template reaches, at two samples a symbol.
    [[nodiscard]] std::size_t reach() const { return 2 * (marker_copies * inner_length - 1); }
};

/// For each of `count` positions, the greatest squared correlation with any of the templates.
/// `halves` has two samples a symbol, and `count + templates.reach()` in all.
void scan(const Complex* halves, const MarkerTemplates& templates, float* best, std::size_t count);

} // namespace gr::sbcc::modem

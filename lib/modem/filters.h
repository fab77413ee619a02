// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/samples.h"

#include <vector>

namespace gr::sbcc::modem {

/// Enough independent sums to keep the processor's multipliers busy.
constexpr std::size_t side_by_side = 4;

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

/// Gives what `resample` gives, and is faster where the filter is many steps long or the step is
/// very near 1, 2 or 4.
class Decimator {
public:
    Decimator(FilterBank bank, double step);

    /// The input must be finite for so many samples from the last output's first tap on.
    [[nodiscard]] std::size_t readable() const { return pitch_ + 4 * tap_multiple; }
    void run(const float* real, const float* imag, double start, Complex* output,
             std::size_t count) const;

private:
    double step_;
    std::size_t phases_;
    std::size_t gap_;   ///< the zeros before each row
    std::size_t reach_; ///< from one output's first tap to the last tap of those beside it
    std::size_t pitch_ = 0;
    std::vector<float> rows_;
};

/// `output[n]` is the sum of `items[n + k] * taps[k]`. For few taps and many outputs.
void fir(const Complex* items, const Complex* taps, std::size_t length, Complex* output,
         std::size_t count);

/// `output[lag]` is the sum of `items[lag + n] * conj(reference[n])`. For a long reference and few
/// lags.
void correlate(const Complex* items, const Complex* reference, std::size_t length, Complex* output,
               std::size_t lags);

} // namespace gr::sbcc::modem

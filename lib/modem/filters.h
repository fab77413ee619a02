// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/samples.h"

namespace gr::sbcc::modem {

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

/// `output[n]` is the sum of `items[n + k] * taps[k]`. For few taps and many outputs.
void fir(const Complex* items, const Complex* taps, std::size_t length, Complex* output,
         std::size_t count);

/// `output[lag]` is the sum of `items[lag + n] * conj(reference[n])`. For a long reference and few
/// lags.
void correlate(const Complex* items, const Complex* reference, std::size_t length, Complex* output,
               std::size_t lags);

} // namespace gr::sbcc::modem

// SPDX-License-Identifier: GPL-3.0-or-later
//
// The short-time Fourier transform, and a filter that may be another one in each of its windows.
#pragma once

#include "modem/samples.h"

namespace gr::sbcc::modem {

/// Windows that overlap by half. The first is centred on the first sample.
struct Windows {
    const float* taper;
    std::size_t size; ///< a power of two, from 4 on

    /// How many there are over so many samples, so that each sample is in two.
    [[nodiscard]] std::size_t over(std::size_t count) const
    {
        return (count + size - 1) / (size / 2);
    }
};

/// The squared magnitudes of the spectra: a row for each bin, and a column for each window.
void spectrogram(const Complex* samples, std::size_t count, Windows windows, float* powers);

/// A cell's gain is that of its bin times that of its band in its window.
struct CellGains {
    const float* of_bins;
    /// A row for each band, and a column for each window.
    const float* of_bands;
    std::size_t bands; ///< a divisor of the number of bins
};

/// Multiplies the spectra with the gains, and adds the windows up again with the same taper
/// (weighted overlap-add).
void filter_windows(const Complex* samples, std::size_t count, Windows windows, CellGains gains,
                    Complex* output);

} // namespace gr::sbcc::modem

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/samples.h"

namespace gr::sbcc::modem {

/// Sums over the samples that are present. A sample that is zero, not finite or absurdly large is
/// missing.
struct Moments {
    double count = 0;
    double real = 0;
    double imag = 0;
    double real_squared = 0;
    double imag_squared = 0;
    double real_times_imag = 0;
};
Moments measure_moments(const Complex* samples, std::size_t count);

/// With `x = samples[n] - dc`, writes `(x - image * conj(x)) * exp(-2 pi j frequency n)`.
/// Missing samples come out as zero.
struct Mixing {
    Complex dc;
    Complex image;
    double frequency;
};
void downconvert(const Complex* samples, std::size_t count, Mixing mixing, float* real,
                 float* imag);

} // namespace gr::sbcc::modem

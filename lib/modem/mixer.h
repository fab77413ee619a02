// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/filters.h"

#include <optional>

namespace gr::sbcc::modem {

/// The first two moments of the samples that are present. One that is zero, not finite or absurdly
/// large is missing. They are measured in parts, so that a loud burst in a few cannot move them.
struct Moments {
    /// How many of the parts have a sample.
    std::size_t parts = 0;
    /// The median of the parts' means.
    std::complex<double> dc;
    /// The mean power without `dc`, and how much of that is in the parts' own means.
    double power = 0;
    double wander = 0;
    /// The median of the parts' mean squares over their variances, and their median distance from
    /// it.
    std::complex<double> circularity;
    double scatter = 0;
};
Moments measure_moments(const Complex* samples, std::size_t count, std::size_t parts);

/// With `x = samples[n] - dc`, the mixer gives `(x - image * conj(x)) * exp(-2 pi j frequency n)`.
/// Missing samples come out as zero.
struct Mixing {
    Complex dc;
    Complex image;
    double frequency;
};

/// The mixer and then `resample`, a piece at a time so that nothing leaves the cache between them.
class Downconverter {
public:
    /// `imag` has no rows if the taps are real.
    Downconverter(FilterBank real, FilterBank imag, double step);

    void run(const Complex* samples, Mixing mixing, double start, Complex* output,
             std::size_t count);

private:
    double step_;
    std::size_t taps_;
    Decimator by_real_;
    std::optional<Decimator> by_imag_;
    std::vector<float> real_;
    std::vector<float> imag_;
    std::vector<Complex> crossed_;
};

} // namespace gr::sbcc::modem

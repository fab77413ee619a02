// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/samples.h"

#include <cstdint>

namespace gr::sbcc::modem {

/// The main diagonal and those above it that a gain's prior and its observations fill.
constexpr std::size_t path_bands = 5;

using Gain = std::complex<double>;

/// A quadratic log-likelihood for each of `count` gains:
/// `2 Re(pull conj(g)) - weight |g|^2 - Re(skew conj(g)^2)`.
struct GainObservations {
    const Gain* pulls;
    const double* weights;
    const Gain* skews;
    std::size_t count;
};

/// A Gaussian prior for the gains, once gain `n` has been divided by `scale * turn^n`.
struct GainPrior {
    /// Its precision matrix, with real and imaginary parts interleaved: [2 * count][path_bands].
    /// The main diagonal comes last, as in LAPACK's upper form.
    const double* bands;
    double scale;
    Gain turn;
};

/// Writes the likeliest gains. Returns the logarithm of the marginal likelihood, less half that of
/// the prior's determinant; or NaN if there is no maximum.
double smooth_gains(const GainObservations& seen, const GainPrior& prior, Gain* gains);

/// Known symbols, each multiplied with the conjugate of what was sent.
struct KnownProducts {
    const Complex* products;
    /// The block that each lies in.
    const std::int64_t* blocks;
    const float* precisions;
    std::size_t count;
};

/// Adds them to the pulls and the weights of their blocks. Returns the log-likelihood of gains of
/// zero.
double observe_known(const KnownProducts& known, Gain* pulls, double* weights);

/// Gives each of `count` blocks `block` gains, on a line through its own with its neighbours'
/// slope. There are at least two blocks.
void interpolate_gains(const Complex* gains, std::size_t count, std::size_t block, Complex* output);

} // namespace gr::sbcc::modem

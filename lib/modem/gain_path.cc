// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/gain_path.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace gr::sbcc::modem {
namespace {

/// Solves a symmetric banded system in place, and returns the logarithm of its determinant, or NaN
/// if it is not positive definite. The matrix is factored as U' D U, where U has ones on its
/// diagonal. LAPACK's own routine spends most of its time on calls.
double solve_banded(const double* bands, double* values, std::size_t count)
{
    constexpr std::size_t above = path_bands - 1;
    // With unit rows before the first and after the last, no loop needs a bound of its own.
    std::vector<std::array<double, path_bands>> columns(count + 2 * above);
    std::vector<double> inverses(count + above, 1);
    std::vector<double> solution(count + 2 * above);
    double determinant = 1;
    int exponent = 0;
    for (std::size_t n = 0; n < count; ++n) {
        std::array<double, path_bands> scaled{};
        std::copy_n(bands + n * path_bands, path_bands, scaled.begin());
        std::fill_n(scaled.begin(), above - std::min(n, above), 0.0);
        double value = values[n];
        for (std::size_t k = 0; k < above; ++k) {
            for (std::size_t j = 0; j < k; ++j) {
                scaled[k] -= columns[n + k][above - k + j] * scaled[j];
            }
            const double factor = columns[n + above][k] = scaled[k] * inverses[n + k];
            scaled[above] -= factor * scaled[k];
            value -= factor * solution[n + k];
        }
        if (!(scaled[above] > 0)) {
            return std::nan("");
        }
        inverses[n + above] = 1 / scaled[above];
        solution[n + above] = value;
        determinant *= scaled[above];
        if (n % path_bands == 0) {
            int more = 0;
            determinant = std::frexp(determinant, &more);
            exponent += more;
        }
    }
    for (std::size_t n = count; n-- > 0;) {
        double value = solution[n + above] * inverses[n + above];
        for (std::size_t k = above; k > 0; --k) {
            value -= columns[n + above + k][above - k] * solution[n + above + k];
        }
        values[n] = solution[n + above] = value;
    }
    return std::log(determinant) + exponent * M_LN2;
}

} // namespace

double smooth_gains(const GainObservations& seen, const GainPrior& prior, Gain* gains)
{
    std::vector<double> bands(prior.bands, prior.bands + 2 * seen.count * path_bands);
    std::vector<Gain> frames(seen.count);
    Gain frame = prior.scale;
    for (std::size_t n = 0; n < seen.count; ++n, frame *= prior.turn) {
        frames[n] = frame;
        gains[n] = seen.pulls[n] * std::conj(frame);
        const double weight = seen.weights[n] * prior.scale * prior.scale;
        const Gain skew = seen.skews[n] * std::conj(frame * frame);
        double* const real_row = &bands[2 * n * path_bands];
        double* const imag_row = real_row + path_bands;
        real_row[path_bands - 1] += weight + skew.real();
        imag_row[path_bands - 1] += weight - skew.real();
        imag_row[path_bands - 2] += skew.imag();
    }
    double likelihood =
        -solve_banded(bands.data(), reinterpret_cast<double*>(gains), 2 * seen.count) / 2;
    for (std::size_t n = 0; n < seen.count; ++n) {
        gains[n] *= frames[n];
        likelihood += (seen.pulls[n] * std::conj(gains[n])).real();
    }
    return likelihood;
}

double observe_known(const KnownProducts& known, Gain* pulls, double* weights)
{
    double base = 0;
    // Neighbours mostly have the same precision.
    double last_precision = 1;
    double logarithm = 0;
    for (std::size_t n = 0; n < known.count; ++n) {
        const Gain product = known.products[n];
        const double precision = known.precisions[n];
        if (precision != last_precision) {
            last_precision = precision;
            logarithm = std::log(precision + 1e-36);
        }
        pulls[known.blocks[n]] += product * precision;
        weights[known.blocks[n]] += precision;
        base += logarithm - precision * std::norm(product);
    }
    return base;
}

void interpolate_gains(const Complex* gains, std::size_t count, std::size_t block, Complex* output)
{
    const auto size = static_cast<float>(block);
    for (std::size_t n = 0; n < count; ++n) {
        const std::size_t before = std::max<std::size_t>(n, 1) - 1;
        const std::size_t after = std::min(n + 1, count - 1);
        const Complex step =
            (gains[after] - gains[before]) / (static_cast<float>(after - before) * size);
        const Complex first = gains[n] - step * ((size - 1) / 2);
        for (int k = 0; k < static_cast<int>(block); ++k) {
            output[n * block + k] = first + step * static_cast<float>(k);
        }
    }
}

} // namespace gr::sbcc::modem

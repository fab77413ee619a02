// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/samples.h"

namespace gr::sbcc::modem {

/// The main diagonal and those above it that a gain's prior and its observations fill.
constexpr std::size_t path_bands = 5;

/// Solves a symmetric positive definite banded system in place, and returns the logarithm of its
/// determinant, or NaN if it is not positive definite. `bands` is [count][path_bands], with the
/// main diagonal last, as in LAPACK's upper form. LAPACK's own routine spends most of its time on
/// calls.
double solve_banded(const double* bands, double* values, std::size_t count);

/// Gives each of `count` blocks `block` gains, on a line through its own with its neighbours'
/// slope. There are at least two blocks.
void interpolate_gains(const Complex* gains, std::size_t count, std::size_t block, Complex* output);

} // namespace gr::sbcc::modem

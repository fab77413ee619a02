// SPDX-License-Identifier: GPL-3.0-or-later
//
// What NumPy could do in several slow passes over complex numbers.
#pragma once

#include "modem/samples.h"

namespace gr::sbcc::modem {

void squared_magnitudes(const Complex* items, std::size_t count, float* output);

/// The mean of each `size` values, which is a power of two. It reads `size * count` values,
/// and may write over them.
void group_means(const float* values, std::size_t size, std::size_t count, float* output);

/// Each of `count` values `size` times.
void repeat(const float* values, std::size_t size, std::size_t count, float* output);

/// `start + n * step`, for a multiple of `tap_multiple` items.
void ramp(Complex start, Complex step, std::size_t count, Complex* output);

/// The even items, and then the odd ones, of `2 * count`.
void split_pairs(const Complex* items, std::size_t count, Complex* output);

/// `exp(2 pi j cycles)`, which is as exact after any number of cycles.
void phasors(const double* cycles, std::size_t count, Complex* output);

} // namespace gr::sbcc::modem

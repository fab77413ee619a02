// SPDX-License-Identifier: GPL-3.0-or-later
//
// What NumPy could do in several slow passes over complex numbers.
#pragma once

#include "modem/samples.h"

namespace gr::sbcc::modem {

void squared_magnitudes(const Complex* items, std::size_t count, float* output);

/// The sum of each two neighbours. It reads `2 * count` values.
void add_pairs(const float* values, std::size_t count, float* output);

/// `exp(2 pi j cycles)`, which is as exact after any number of cycles.
void phasors(const double* cycles, std::size_t count, Complex* output);

} // namespace gr::sbcc::modem

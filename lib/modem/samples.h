// SPDX-License-Identifier: GPL-3.0-or-later
//
// The files of this folder hold the modem's loops that run on every sample, and the routine slot
// that is made of them. python/sbcc/modem chooses their taps, times and frequencies.
// tests/modem/test_modem_kernels.py states each loop in NumPy.
#pragma once

#include <complex>
#include <cstddef>

namespace gr::sbcc::modem {

using Complex = std::complex<float>;

/// The most floats that one vector holds.
constexpr std::size_t tap_multiple = 16;

} // namespace gr::sbcc::modem

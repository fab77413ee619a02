// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/filters.h"

namespace gr::sbcc::modem {

/// Peaks are found in so many samples at once, and then cancelled.
constexpr std::size_t peak_block = 64;
/// The places of a peak that have a pulse of their own: each of 4 samples a symbol, and from half
/// a sample before it to half a sample after it.
constexpr std::size_t peak_sps = 4;
constexpr std::size_t peak_fractions = 5;

/// Subtracts a pulse at each peak of the envelope, as large as the peak's excess over `limit` times
/// the round's factor. The pulses have their centres at `pulses.taps / 2`, and end in
/// `tap_multiple` zeros on either side.
///
/// The first and the last `pulses.taps / 2` samples are a margin, and between them are blocks. In
/// each step every round takes one block, the one behind that of the round before. Returns how many
/// samples have become final. The others must begin the next call.
std::size_t cancel_peaks(Complex* samples, std::size_t count, FilterBank pulses,
                         const std::vector<float>& factors, float limit);

/// Brings the magnitudes above `limit` down to it, and leaves the others exactly as they are.
void clip(Complex* items, std::size_t count, float limit);

} // namespace gr::sbcc::modem

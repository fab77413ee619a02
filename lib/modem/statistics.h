// SPDX-License-Identifier: GPL-3.0-or-later
//
// Single numbers that describe many values.
#pragma once

#include "modem/samples.h"

#include <optional>
#include <vector>

namespace gr::sbcc::modem {

/// The mean of the powers of Gaussian noise, if no power and no mean of 8, 64, ... neighbours is
/// more than `deviations` from it. Each power is itself the mean of `values_a_power` complex
/// values. There is at least one. They are overwritten.
std::optional<float> steady_mean(float* powers, std::size_t count, float values_a_power,
                                 float deviations);

/// The share of every `stride`-th value that equals the largest or the smallest of them, beyond
/// those two. It is 0 unless they are finite and have both signs.
double share_at_limits(const float* values, std::size_t count, std::size_t stride);

/// The squared correlation of `received` and `sent`, over the energy of `received`.
double coherence(const Complex* received, const Complex* sent, std::size_t count);

/// The value that has this share of the others below it. NaN counts as infinite.
float quantile(std::vector<float> values, double share);

/// The mutual information a bit. The LLRs' magnitudes tell it, if they are true (Land, Hoeher and
/// Gligorević, 2004).
double mean_information(const float* llrs, std::size_t count);

} // namespace gr::sbcc::modem

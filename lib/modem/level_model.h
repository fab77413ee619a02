// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/samples.h"

#include <optional>

namespace gr::sbcc::modem {

/// The model's variances are 1 and each of the next powers of the square root of 2.
constexpr std::size_t level_states = 32;

/// A hidden Markov model of Gaussian noise whose variance now and then jumps to any other.
struct LevelModel {
    /// How many independent complex values each power is the mean of.
    float values_a_power;
    float jump_probability;
};

/// The expected inverse of the variance behind each power, by the forward-backward algorithm.
/// A power that is not above 0 was not observed. The others are rounded by up to 3%.
void expected_precisions(const float* powers, std::size_t count, LevelModel model,
                         float* precisions);

/// The variance behind the mean powers of groups of `values_a_power`, if it is the same for all.
/// Otherwise it writes that of each, which is infinite for a power of 0.
std::optional<float> local_levels(const float* powers, std::size_t count,
                                  std::size_t values_a_power, float* levels);

} // namespace gr::sbcc::modem

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/samples.h"

namespace gr::sbcc::modem {

/// The points of a constellation, in the order of their labels.
struct Alphabet {
    static constexpr std::size_t max_bits = 5;

    const Complex* points;
    /// The logarithm of each point's probability, plus any constant.
    const float* log_priors;
    /// There are 2 to the power of this many points.
    std::size_t bits;
    /// The points are real, and a symbol takes one of them on each of its two axes, as in QAM.
    bool is_per_axis;

    std::size_t bits_per_symbol() const { return is_per_axis ? 2 * bits : bits; }
};

/// Each symbol is `gain * sent` plus Gaussian noise of the variance `1 / precision`. `count` is a
/// multiple of `tap_multiple`.
struct NoisySymbols {
    const Complex* symbols;
    const Complex* gains;
    const float* precisions;
    std::size_t count;
};

/// The mean and the variance of each symbol that was sent. `known` has the symbols that are known
/// in their places, and zeros for all others.
void decide_softly(const NoisySymbols& received, const Complex* known, const Alphabet& alphabet,
                   Complex* means, float* variances);

/// What the soft decisions say about the channel. All but `errors` are sums over blocks of symbols.
struct ChannelEvidence {
    /// The log-likelihood's slope against the gain.
    std::complex<double>* gradients;
    /// The precisions of all symbols, and those of the known ones.
    double* weights;
    double* known_weights;
    /// The expected squared magnitude of each symbol's noise.
    float* errors;
};

/// `block` is a multiple of `tap_multiple`, and the symbols make whole blocks.
void observe_channel(const NoisySymbols& received, const Complex* known, const Alphabet& alphabet,
                     std::size_t block, const ChannelEvidence& evidence);

/// The exact LLRs of each symbol's bits, with its label's top bit first.
void demap(const NoisySymbols& received, const Alphabet& alphabet, float* llrs);

} // namespace gr::sbcc::modem

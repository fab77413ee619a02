// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/code.h>

#include "code/split_mix.h"

#include <vector>

/// Which bits each rate sends. This is part of the stored format: docs/code.md specifies it.
namespace gr::sbcc {

/// The bits that a component encoder gives for each step. With s1 and s2 its registers after the
/// step, the last two are the state bits s1 ^ s2 and s1.
enum Output : std::uint8_t { parity_output, state_sum_output, first_state_output, output_count };

/// What is sent of one output of one component encoder.
struct SentPart {
    Output output;
    int component;
    /// The positions in the block that are sent, in rising order.
    std::vector<std::uint32_t> positions;
};

/// The parts of a block that follow its systematic bits, in the order in which they are sent.
/// An output of which nothing is sent has no part.
std::vector<SentPart> sent_parts(int block_bits, Rate rate, bool is_tail);

/// The positions below `bits`, without one random position in each of `dropped` equal stretches.
std::vector<std::uint32_t> all_but_random_positions(int bits, int dropped);

/// `count` of the positions below `bits`, in rising order: one at random in each of `count` equal
/// stretches. If that is more than half of them, it is the others that are drawn so.
std::vector<std::uint32_t> spread_positions(int bits, int count, SplitMix& generator);

/// Code::coded_bits() and Code::tail_bits(), without the cost of making a Code.
int coded_bits_of(int block_bits, Rate rate);
int tail_bits_of(int block_bits, Rate rate);

struct Fraction {
    int numerator;
    int denominator;
};
Fraction fraction_of(Rate rate);

/// The RMS of the true LLRs of BPSK at about the lowest Eb/N0 at which the code works. Soft bits
/// that are scaled to it need no estimate of the noise: on a stronger signal they are too small,
/// but there the decoder has gain to spare.
float llr_rms_at_threshold(int block_bits, Rate rate);
/// The mutual information of a coded bit at that Eb/N0.
double information_at_threshold(Rate rate);

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/puncturing.h"

#include "code/require.h"

#include <algorithm>
#include <cmath>

namespace gr::sbcc {
namespace {

constexpr std::uint64_t pattern_seed = 0x50554E43; // "PUNC"

// Which positions of one output are sent.
struct Pattern {
    enum class Kind : std::uint8_t {
        none,
        /// Every `period`-th position, from `offset`.
        periodic,
        /// Two positions, `offset` apart, at a random place in each stretch of about `period`.
        /// Evenly spaced parity does not decode if the spacing is a multiple of 3, which is the
        /// period of the encoder. Pairs decode on a weaker signal than single positions do.
        random_pairs,
        /// All but one random position in each stretch of about `period`.
        all_but_one,
    };

    Kind kind = Kind::none;
    int period = 1;
    int offset = 0;

    int count(int bits) const
    {
        switch (kind) {
        case Kind::periodic:
            return (bits - offset + period - 1) / period;
        case Kind::random_pairs:
            return (bits + period - 1) / period * 2;
        case Kind::all_but_one:
            return bits - bits / period;
        default:
            return 0;
        }
    }
};

using Kind = Pattern::Kind;
// For component encoders 1 and 2.
using Patterns = std::array<Pattern, 2>;

constexpr Patterns periodic(int period, int offset_1, int offset_2)
{
    return {{{Kind::periodic, period, offset_1}, {Kind::periodic, period, offset_2}}};
}

constexpr Patterns for_both(Pattern pattern)
{
    return {pattern, pattern};
}

constexpr Patterns all = periodic(1, 0, 0);

struct RateDefinition {
    Rate rate;
    int numerator;
    int denominator;
    double threshold_ebn0_db;
    std::array<Patterns, output_count> outputs;

    // A tail block sends all its parity, and the same state bits as a data block.
    const Patterns& patterns(int output, bool is_tail) const
    {
        return is_tail && output == parity_output ? all : outputs[output];
    }
};

constexpr std::array<RateDefinition, 11> definitions{{
    {Rate::one_seventh, 1, 7, -0.6, {all, all, all}},
    {Rate::one_fifth, 1, 5, -0.4, {all, all}},
    {Rate::one_quarter, 1, 4, -0.2, {all, periodic(2, 1, 0)}},
    {Rate::one_third, 1, 3, 0.1, {all}},
    {Rate::two_fifths, 2, 5, 0.3, {for_both({Kind::all_but_one, 4})}},
    {Rate::one_half, 1, 2, 0.7, {periodic(2, 1, 0)}},
    {Rate::three_fifths, 3, 5, 1.2, {for_both({Kind::random_pairs, 6, 1})}},
    {Rate::two_thirds, 2, 3, 1.6, {periodic(4, 1, 3)}},
    {Rate::three_quarters, 3, 4, 2.2, {for_both({Kind::random_pairs, 12, 1})}},
    {Rate::four_fifths, 4, 5, 2.6, {for_both({Kind::random_pairs, 16, 1})}},
    {Rate::nine_tenths, 9, 10, 3.9, {for_both({Kind::random_pairs, 36, 3})}},
}};

const RateDefinition& definition_of(Rate rate)
{
    const auto* found = std::find_if(definitions.begin(), definitions.end(),
                                     [&](const auto& entry) { return entry.rate == rate; });
    if (found == definitions.end()) {
        throw std::invalid_argument("there is no rate with the number " +
                                    std::to_string(static_cast<int>(rate)));
    }
    return *found;
}

// Cuts `bits` positions into equal stretches, and draws one in each, but not of its last `margin`.
std::vector<int> draw_in_stretches(int bits, std::int64_t stretches, int margin,
                                   SplitMix& generator)
{
    std::vector<int> drawn;
    for (std::int64_t stretch = 0; stretch < stretches; ++stretch) {
        const auto begin = static_cast<int>(stretch * bits / stretches);
        const auto end = static_cast<int>((stretch + 1) * bits / stretches);
        drawn.push_back(begin + generator.below(end - begin - margin));
    }
    return drawn;
}

std::vector<std::uint32_t> all_but(int bits, const std::vector<int>& dropped)
{
    std::vector<std::uint32_t> positions;
    auto next = dropped.begin();
    for (int position = 0; position < bits; ++position) {
        if (next != dropped.end() && *next == position) {
            ++next;
        } else {
            positions.push_back(position);
        }
    }
    return positions;
}

std::vector<std::uint32_t> positions_of(const Pattern& pattern, int bits, SplitMix& generator)
{
    const int count = pattern.count(bits);
    if (pattern.kind == Kind::all_but_one) {
        return spread_positions(bits, count, generator);
    }
    std::vector<std::uint32_t> positions;
    if (pattern.kind == Kind::periodic) {
        for (int i = 0; i < count; ++i) {
            positions.push_back(pattern.offset + i * pattern.period);
        }
        return positions;
    }
    for (const int first : draw_in_stretches(bits, count / 2, pattern.offset, generator)) {
        positions.push_back(first);
        positions.push_back(first + pattern.offset);
    }
    return positions;
}

int bits_of_parts(int block_bits, Rate rate, bool is_tail)
{
    int bits = 0;
    for (int output = 0; output < output_count; ++output) {
        for (const Pattern& pattern : definition_of(rate).patterns(output, is_tail)) {
            bits += pattern.count(block_bits);
        }
    }
    return bits;
}

} // namespace

std::vector<SentPart> sent_parts(int block_bits, Rate rate, bool is_tail)
{
    SplitMix generator(pattern_seed);
    std::vector<SentPart> parts;
    for (int output = 0; output < output_count; ++output) {
        for (int component = 0; component < 2; ++component) {
            const Pattern& pattern = definition_of(rate).patterns(output, is_tail)[component];
            if (pattern.kind != Kind::none) {
                parts.push_back({static_cast<Output>(output), component,
                                 positions_of(pattern, block_bits, generator)});
            }
        }
    }
    return parts;
}

std::vector<std::uint32_t> all_but_random_positions(int bits, int dropped)
{
    SplitMix generator(pattern_seed);
    return all_but(bits, draw_in_stretches(bits, dropped, 0, generator));
}

std::vector<std::uint32_t> spread_positions(int bits, int count, SplitMix& generator)
{
    if (2 * count > bits) {
        return all_but(bits, draw_in_stretches(bits, bits - count, 0, generator));
    }
    const std::vector<int> drawn = draw_in_stretches(bits, count, 0, generator);
    return {drawn.begin(), drawn.end()};
}

int coded_bits_of(int block_bits, Rate rate)
{
    return block_bits + bits_of_parts(block_bits, rate, false);
}

int tail_bits_of(int block_bits, Rate rate)
{
    return bits_of_parts(block_bits, rate, true);
}

Fraction fraction_of(Rate rate)
{
    const RateDefinition& definition = definition_of(rate);
    return {definition.numerator, definition.denominator};
}

float llr_rms_at_threshold(int block_bits, Rate rate)
{
    const double ebn0 = std::pow(10, definition_of(rate).threshold_ebn0_db / 10);
    const double snr = 2 * ebn0 * block_bits / coded_bits_of(block_bits, rate);
    return static_cast<float>(2 * std::sqrt(snr * (1 + snr)));
}

double information_at_threshold(Rate rate)
{
    // The usual closed approximation of the function J of EXIT charts.
    const double ebn0 = std::pow(10, definition_of(rate).threshold_ebn0_db / 10);
    const double llr_variance = 8 * nominal_value(rate) * ebn0;
    return std::pow(1 - std::exp2(-0.3073 * std::pow(llr_variance, 0.8935)), 1.1064);
}

std::vector<Rate> all_rates()
{
    std::vector<Rate> rates(definitions.size());
    std::transform(definitions.begin(), definitions.end(), rates.begin(),
                   [](const auto& entry) { return entry.rate; });
    return rates;
}

double nominal_value(Rate rate)
{
    const RateDefinition& definition = definition_of(rate);
    return static_cast<double>(definition.numerator) / definition.denominator;
}

std::string to_string(Rate rate)
{
    const RateDefinition& definition = definition_of(rate);
    return std::to_string(definition.numerator) + "/" + std::to_string(definition.denominator);
}

Rate parse_rate(const std::string& text)
{
    std::vector<std::string> names;
    for (const RateDefinition& definition : definitions) {
        names.push_back(to_string(definition.rate));
        if (text == names.back()) {
            return definition.rate;
        }
    }
    throw not_one_of("rate", names, text);
}

} // namespace gr::sbcc

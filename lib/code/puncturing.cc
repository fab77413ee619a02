// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/puncturing.h"

#include "code/require.h"
#include "code/split_mix.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

constexpr std::uint64_t pattern_seed = 0x50554E43; // "PUNC"

// Which positions of one output are sent.
struct Pattern {
    enum class Kind : std::uint8_t {
        none,
        /// Every `period`-th position, from `first`.
        periodic,
        /// One random position in each stretch of about `period`. Evenly spaced parity does not
        /// decode if the spacing is a multiple of 3, which is the period of the encoder.
        keep_one,
        /// All but one random position in each stretch of about `period`.
        drop_one,
    };

    Kind kind = Kind::none;
    int period = 1;
    int first = 0;

    int count(int bits) const
    {
        if (kind == Kind::none) {
            return 0;
        }
        return kind == Kind::drop_one ? bits - bits / period : (bits - first + period - 1) / period;
    }
};

using Kind = Pattern::Kind;
// For component encoders 1 and 2.
using Patterns = std::array<Pattern, 2>;

constexpr Patterns periodic(int period, int first_1, int first_2)
{
    return {{{Kind::periodic, period, first_1}, {Kind::periodic, period, first_2}}};
}

constexpr Patterns drawn_at_random(Kind kind, int period)
{
    return {{{kind, period}, {kind, period}}};
}

constexpr Patterns all = periodic(1, 0, 0);

struct RateDefinition {
    Rate rate;
    int numerator;
    int denominator;
    std::array<Patterns, output_count> outputs;

    // A tail block sends all its parity, and the same state bits as a data block.
    const Patterns& patterns(int output, bool is_tail) const
    {
        return is_tail && output == parity_output ? all : outputs[output];
    }
};

constexpr std::array<RateDefinition, 11> definitions{{
    {Rate::one_seventh, 1, 7, {all, all, all}},
    {Rate::one_fifth, 1, 5, {all, all}},
    {Rate::one_quarter, 1, 4, {all, periodic(2, 1, 0)}},
    {Rate::one_third, 1, 3, {all}},
    {Rate::two_fifths, 2, 5, {drawn_at_random(Kind::drop_one, 4)}},
    {Rate::one_half, 1, 2, {periodic(2, 1, 0)}},
    {Rate::three_fifths, 3, 5, {drawn_at_random(Kind::keep_one, 3)}},
    {Rate::two_thirds, 2, 3, {periodic(4, 1, 3)}},
    {Rate::three_quarters, 3, 4, {drawn_at_random(Kind::keep_one, 6)}},
    {Rate::four_fifths, 4, 5, {drawn_at_random(Kind::keep_one, 8)}},
    {Rate::nine_tenths, 9, 10, {drawn_at_random(Kind::keep_one, 18)}},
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

// Cuts `bits` positions into equal stretches, and draws one in each. Returns those, or the others.
std::vector<std::uint32_t> draw_positions(int bits, std::int64_t stretches, Kind kind,
                                          SplitMix& generator)
{
    std::vector<std::uint32_t> positions;
    for (std::int64_t stretch = 0; stretch < stretches; ++stretch) {
        const auto begin = static_cast<int>(stretch * bits / stretches);
        const auto end = static_cast<int>((stretch + 1) * bits / stretches);
        const int drawn = begin + generator.below(end - begin);
        for (int position = begin; position < end; ++position) {
            if ((position == drawn) == (kind == Kind::keep_one)) {
                positions.push_back(position);
            }
        }
    }
    return positions;
}

std::vector<std::uint32_t> positions_of(const Pattern& pattern, int bits, SplitMix& generator)
{
    const int count = pattern.count(bits);
    if (pattern.kind != Kind::periodic) {
        const int stretches = pattern.kind == Kind::keep_one ? count : bits - count;
        return draw_positions(bits, stretches, pattern.kind, generator);
    }
    std::vector<std::uint32_t> positions(count);
    for (int i = 0; i < count; ++i) {
        positions[i] = pattern.first + i * pattern.period;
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
    return draw_positions(bits, dropped, Kind::drop_one, generator);
}

int coded_bits_of(int block_bits, Rate rate)
{
    return block_bits + bits_of_parts(block_bits, rate, false);
}

int tail_bits_of(int block_bits, Rate rate)
{
    return bits_of_parts(block_bits, rate, true);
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

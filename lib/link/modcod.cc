// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/modcod.h"

#include <gnuradio/sbcc/modulations.h>

#include "code/require.h"
#include "link/counters.h"
#include "link/payload.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::sbcc::modcod {
namespace {

using counters::low;

constexpr int least_steps = 34; // which stands for 1/7
constexpr int most_steps = 216;
constexpr std::array block_sizes{1024, 2048, 4096, 8000, 16000, 32000, 64000};
constexpr std::array depths{1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64};

// The fields of the code ID, from the top: version, block size, modulation, rate, and then either
// the depth and zeros, or the size of a short frame.
constexpr unsigned version_shift = 27, size_shift = 24, modulation_shift = 19, rate_shift = 11;
constexpr unsigned depth_shift = 7;
// From this many bytes on, short frames grow in steps.
constexpr int stepped_bytes = 1024, step_bytes = 8;
constexpr int least_short_bytes = chain_bytes + payload::head_bytes(3) + payload::crc_bytes;
constexpr int least_short_body_bits = 512;
// Hybrid ARQ has the depth after the last. A frame of increments has this much more in the field
// for the modulation, its length in the place of the rate, and their number in that of the depth.
constexpr unsigned hybrid_depth = depths.size();
constexpr int increments_modulation = 24, step_symbols = 64, least_increments_symbols = 512;

int divide_up(int a, int b)
{
    return (a + b - 1) / b;
}

template <typename List>
unsigned index_from(const List& list, int least)
{
    return std::lower_bound(list.begin(), list.end(), least) - list.begin();
}

// A broken chain is decoded backward from its tails, for which a shaped frame has too few places.
// They are sent in a plain mode instead, but with the channel interleaver a chain has one mode.
bool mixes_shaping_and_interleaving(const FrameMode& mode)
{
    return mode.interleave_frames > 1 && modulations()[mode.modulation].shaped_bits() > 0;
}

// Also empty if the shaped bits are more than the information.
std::optional<FrameMode> checked(FrameMode mode)
{
    if (mixes_shaping_and_interleaving(mode)) {
        return std::nullopt;
    }
    const DistributionMatcher matcher = matcher_of(mode);
    const int shaped_bits = matcher.length() * modulations()[mode.modulation].shaped_bits();
    mode.shaping_bits = shaped_bits - 8 * matcher.bytes();
    return shaped_bits <= mode.block_bits ? std::optional(mode) : std::nullopt;
}

// The modulation of a mode's short frames, and the rate at which it carries nearly as much.
std::pair<int, double> unshaped(const FrameMode& full)
{
    const Modulation& modulation = modulations()[full.modulation];
    const double rate = static_cast<double>(full.rate_steps) / rate_steps;
    if (modulation.name == "qpsk" && rate < 0.2) { // for its longer markers
        return {parse_modulation("bpsk"), 1.9 * rate};
    }
    if (modulation.shares.empty() && modulation.name != "1024qam") {
        return {full.modulation, rate};
    }
    const double bits = 0.88 * full.content_bits() * modulation.bits_per_symbol / body_bits(full);
    const int plain = parse_modulation(bits < 1.3   ? "qpsk"
                                       : bits < 2.7 ? "16qam"
                                       : bits < 4.3 ? "64qam"
                                                    : "256qam");
    return {plain, std::min(bits / modulations()[plain].bits_per_symbol, 0.85)};
}

} // namespace

int parse_rate(const std::string& text)
{
    for (int steps = least_steps; steps <= most_steps; ++steps) {
        if (text == rate_text(steps) || text == std::to_string(steps) + "/240") {
            return steps;
        }
    }
    throw std::invalid_argument(
        "rate must be from 1/7 to 9/10 in steps of 1/240, such as '11/20' or '131/240', not '" +
        text + "'");
}

std::string rate_text(int steps)
{
    const int common = std::gcd(steps, rate_steps);
    return steps == least_steps
               ? "1/7"
               : std::to_string(steps / common) + "/" + std::to_string(rate_steps / common);
}

int parse_modulation(const std::string& name)
{
    std::vector<std::string> names;
    for (const Modulation& modulation : modulations()) {
        if (modulation.name == name) {
            return static_cast<int>(names.size());
        }
        names.push_back(modulation.name);
    }
    throw not_one_of("modulation", names, name);
}

FrameMode full_mode(int modulation, int steps, int block_bits, int depth)
{
    if (!std::binary_search(block_sizes.begin(), block_sizes.end(), block_bits)) {
        throw std::invalid_argument("in format_version 3, block_bits must be 1024, 2048, 4096, "
                                    "8000, 16000, 32000 or 64000, not " +
                                    std::to_string(block_bits));
    }
    FrameMode mode{
        3, Rate::one_seventh, block_bits, depths.at(index_from(depths, depth)), modulation, steps};
    if (const auto usable = checked(mode)) {
        return *usable;
    }
    if (mixes_shaping_and_interleaving(mode)) {
        throw std::invalid_argument("with the shaped modulation " + modulations()[modulation].name +
                                    ", interleave_frames must be 1, not " + std::to_string(depth) +
                                    ": take a plain one, or let for_esn0 choose");
    }
    while (mode.rate_steps < rate_steps && !checked(mode)) {
        ++mode.rate_steps;
    }
    throw std::invalid_argument("with " + modulations()[modulation].name +
                                " and these blocks, rate must be from " +
                                rate_text(mode.rate_steps) + " to 9/10, not " + rate_text(steps));
}

std::optional<FrameMode> hybrid_mode(int modulation, int steps, int block_bits)
{
    if (modulation >= static_cast<int>(modulations().size()) || steps < least_steps ||
        steps > most_steps) {
        return std::nullopt;
    }
    return checked({3, Rate::one_seventh, block_bits, 1, modulation, steps, FrameKind::hybrid});
}

FrameMode plain_mode(const FrameMode& full)
{
    FrameMode mode = full;
    const auto [modulation, rate] = unshaped(full);
    mode.modulation = modulation;
    mode.rate_steps = static_cast<int>(std::lround(rate * rate_steps));
    mode.shaping_bits = 0;
    return mode;
}

FrameMode increments_mode(int modulation, int block_bits, int increments, int bits)
{
    const Modulation& plain = modulations()[modulation];
    const int list = list_bits(modulation, increments);
    const int symbols = divide_up(std::max(list + bits, list * plain.value_bits()),
                                  plain.bits_per_symbol * step_symbols) *
                        step_symbols;
    return {3,
            Rate::one_seventh,
            block_bits,
            1,
            modulation,
            least_steps,
            FrameKind::increments,
            0,
            increments,
            std::max(symbols, least_increments_symbols)};
}

int list_bytes(int increments)
{
    return 4 + 6 * increments + payload::crc_bytes;
}

// It must arrive whenever the rest of the frame is worth having.
int list_bits(int modulation, int increments)
{
    const int per_symbol = modulations()[modulation].bits_per_symbol;
    return 8 * list_bytes(increments) * (per_symbol == 1 ? 14 : 2 + 24 / std::max(per_symbol, 4));
}

FrameMode short_mode(const FrameMode& full, int bytes)
{
    bytes = bytes > stepped_bytes ? divide_up(bytes, step_bytes) * step_bytes : bytes;
    // A short code needs more redundancy, and a lone frame's channel is less well known.
    const double margin = 1.15 + 30 / std::sqrt(8 * bytes);
    const auto [modulation, rate] = unshaped(full);
    const auto steps = static_cast<int>(rate_steps / (1 + margin * (1 - rate) / rate));
    return {3, Rate::one_seventh, 8 * bytes, 1, modulation, steps, FrameKind::short_frame};
}

unsigned code_id_of(const FrameMode& mode)
{
    const int bytes = mode.block_bits / 8;
    unsigned size = index_from(block_sizes, mode.block_bits);
    unsigned modulation = mode.modulation;
    unsigned steps = mode.rate_steps;
    unsigned rest = index_from(depths, mode.interleave_frames) << depth_shift;
    if (mode.kind == FrameKind::hybrid) {
        rest = hybrid_depth << depth_shift;
    } else if (mode.kind == FrameKind::short_frame) {
        size = block_sizes.size();
        rest = std::min(bytes, stepped_bytes + (bytes - stepped_bytes) / step_bytes);
    } else if (mode.kind == FrameKind::increments) {
        modulation += increments_modulation;
        steps = mode.symbols / step_symbols;
        rest = static_cast<unsigned>(mode.increments - 1) << depth_shift;
    }
    return 3U << version_shift | size << size_shift | modulation << modulation_shift |
           steps << rate_shift | rest;
}

std::optional<FrameMode> mode_of(unsigned code_id)
{
    const auto field = [&](unsigned shift, unsigned end) {
        return static_cast<int>(low(code_id, end) >> shift);
    };
    const unsigned size = field(size_shift, version_shift);
    const unsigned depth = field(depth_shift, rate_shift);
    const int modulation = field(modulation_shift, size_shift);
    const int steps = field(rate_shift, modulation_shift);
    if (const int plain = modulation - increments_modulation;
        plain >= 0 && modulations()[plain].shares.empty() && size < block_sizes.size()) {
        FrameMode mode = increments_mode(plain, block_sizes[size], static_cast<int>(depth) + 1, 0);
        mode.symbols = std::max(mode.symbols, steps * step_symbols);
        return code_id_of(mode) == code_id ? std::optional(mode) : std::nullopt;
    }
    if (code_id >> version_shift != 3 || modulation >= static_cast<int>(modulations().size()) ||
        steps > most_steps) {
        return std::nullopt;
    }
    if (size == block_sizes.size()) {
        const int number = field(0, rate_shift);
        const int bytes = std::max(number, stepped_bytes + (number - stepped_bytes) * step_bytes);
        const bool is_known = bytes >= least_short_bytes && steps >= least_steps / 4 &&
                              modulations()[modulation].shares.empty();
        const FrameMode mode{3,     Rate::one_seventh,     8 * bytes, 1, modulation,
                             steps, FrameKind::short_frame};
        return is_known ? std::optional(mode) : std::nullopt;
    }
    if (steps < least_steps || depth > hybrid_depth || field(0, depth_shift) != 0) {
        return std::nullopt;
    }
    if (depth == hybrid_depth) {
        return hybrid_mode(modulation, steps, block_sizes[size]);
    }
    return checked({3, Rate::one_seventh, block_sizes[size], depths[depth], modulation, steps});
}

int body_bits(const FrameMode& mode)
{
    const int per_symbol = modulations()[mode.modulation].bits_per_symbol;
    if (mode.kind == FrameKind::increments) {
        return mode.symbols * per_symbol;
    }
    const int coded = divide_up(mode.block_bits * rate_steps, mode.rate_steps);
    const int bits = mode.stands_aside() ? std::max(coded, least_short_body_bits)
                                         : std::min(coded, 7 * mode.block_bits) + header_bits(mode);
    return divide_up(bits, per_symbol) * per_symbol;
}

int header_bits(const FrameMode& mode)
{
    if (mode.kind == FrameKind::increments) {
        return list_bits(mode.modulation, mode.increments);
    }
    return (3 * mode.rate_steps < rate_steps ? 2 : 1) * FrameLayout::word_bits;
}

int header_place(const FrameMode& mode, int bit)
{
    const int value_bits = modulations()[mode.modulation].value_bits();
    return bit * (body_bits(mode) / value_bits) / header_bits(mode) * value_bits;
}

DistributionMatcher matcher_of(const FrameMode& mode)
{
    const Modulation& modulation = modulations()[mode.modulation];
    return {modulation.shares,
            modulation.shares.empty() ? 0 : body_bits(mode) / modulation.value_bits()};
}

} // namespace gr::sbcc::modcod

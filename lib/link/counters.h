// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

/// Counters travel as their low bits only. These functions take such a value back to a full one.
namespace gr::sbcc::counters {

constexpr int chain_bits = 6;
constexpr int block_bits = 7;

constexpr int offset_bits(int format_version)
{
    return format_version == 1 ? 28 : 32;
}

constexpr std::uint64_t low(std::uint64_t value, int bits)
{
    return value & ((std::uint64_t{1} << bits) - 1);
}

/// How far `value` is ahead of `reference`, judged by their low bits: from 0 to 2^bits - 1.
constexpr std::int64_t ahead(std::uint64_t value, std::uint64_t reference, int bits)
{
    return static_cast<std::int64_t>(low(value - reference, bits));
}

/// The same, with the upper half of that range read as being behind.
constexpr std::int64_t distance(std::uint64_t value, std::uint64_t reference, int bits)
{
    const std::int64_t half = std::int64_t{1} << (bits - 1);
    return ahead(value + half, reference, bits) - half;
}

} // namespace gr::sbcc::counters

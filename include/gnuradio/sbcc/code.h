// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::sbcc {

/// The code rates. Frames carry these numbers, so a new rate takes the next one.
enum class Rate : std::uint8_t {
    one_third,
    one_half,
    two_thirds,
    one_seventh,
    one_fifth,
    one_quarter,
    two_fifths,
    three_fifths,
    three_quarters,
    four_fifths,
    nine_tenths,
};

/// Every rate, from the lowest to the highest.
std::vector<Rate> all_rates();
/// The rate as a number. A code's true rate differs slightly if its blocks do not divide evenly.
double nominal_value(Rate rate);
/// Reads a rate such as "1/3"; throws std::invalid_argument, naming the rates, for anything else.
Rate parse_rate(const std::string& text);
std::string to_string(Rate rate);

/// A code interleaver, which the paper calls a permutor: P(x)[i] = x[P[i]].
using Permutor = std::vector<std::uint32_t>;
using Permutors = std::array<Permutor, 3>;

/// One sparsely braided convolutional code. Both ends of a link need an equal one. For short
/// frames they also need the same `seed()`. Immutable, and cheap to copy.
class Code {
public:
    static constexpr int default_block_bits = 8000;
    static constexpr std::uint64_t default_seed = 1;
    static constexpr int min_block_bits = 8;
    static constexpr int max_block_bits = 1 << 18;
    /// Blocks of all-zero information that terminate a chain.
    static constexpr int tail_blocks = 2;

    /// A code with the default interleavers for `seed`, which are equal on every platform.
    explicit Code(std::int64_t block_bits = default_block_bits, Rate rate = Rate::one_third,
                  std::uint64_t seed = default_seed);
    /// A code with the user's own interleavers P0, P1 and P2.
    Code(std::int64_t block_bits, Rate rate, Permutors permutors);

    /// Information bits in a block (T).
    int block_bits() const { return block_bits_; }
    Rate rate() const { return rate_; }
    /// Empty if the interleavers are the user's own.
    std::optional<std::uint64_t> seed() const { return seed_; }
    const Permutors& permutors() const;
    /// Bits sent for a data block.
    int coded_bits() const { return coded_bits_; }
    /// Bits sent for one tail block: all parity, and below rate 1/3 the state bits.
    int tail_bits() const { return tail_bits_; }

    bool operator==(const Code& other) const;

private:
    friend struct CodeTables;

    int block_bits_;
    Rate rate_;
    int coded_bits_;
    int tail_bits_;
    std::optional<std::uint64_t> seed_;
    std::shared_ptr<const struct CodeTables> tables_;
};

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::sbcc {

enum class Rate : std::uint8_t { one_third, one_half, two_thirds };

/// Reads "1/3", "1/2" or "2/3"; throws std::invalid_argument for anything else.
Rate parse_rate(const std::string& text);
std::string to_string(Rate rate);

/// A permutor P maps a block x to P(x), where P(x)[i] = x[P[i]].
using Permutor = std::vector<std::uint32_t>;
using Permutors = std::array<Permutor, 3>;

struct Wiring;

/// One sparsely braided convolutional code. Both ends of a link need an equal one.
/// Immutable, and cheap to copy.
class Code {
public:
    static constexpr int default_block_bits = 8000;
    static constexpr std::uint64_t default_seed = 1;
    static constexpr int min_block_bits = 8;
    static constexpr int max_block_bits = 1 << 18;
    /// Blocks of all-zero information that terminate a chain.
    static constexpr int tail_blocks = 2;

    /// A code with the default permutors for `seed`, which are equal on every platform.
    explicit Code(std::int64_t block_bits = default_block_bits, Rate rate = Rate::one_third,
                  std::uint64_t seed = default_seed);
    /// A code with the user's own permutors P0, P1 and P2.
    Code(std::int64_t block_bits, Rate rate, Permutors permutors);

    /// Information bits in a block (T).
    int block_bits() const { return block_bits_; }
    Rate rate() const { return rate_; }
    /// Empty if the permutors are the user's own.
    std::optional<std::uint64_t> seed() const { return seed_; }
    const Permutors& permutors() const { return *permutors_; }
    /// Bits sent for a data block.
    int coded_bits() const;
    /// Bits sent for one tail block: both parities, never punctured.
    int tail_bits() const { return 2 * block_bits_; }
    const Wiring& wiring() const { return *wiring_; }

    bool operator==(const Code& other) const;

private:
    int block_bits_;
    Rate rate_;
    std::optional<std::uint64_t> seed_;
    std::shared_ptr<const Permutors> permutors_;
    std::shared_ptr<const Wiring> wiring_;
};

} // namespace gr::sbcc

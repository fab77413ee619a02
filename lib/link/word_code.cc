// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/word_code.h"

#include "link/soft_ops.h"

#include <cmath>
#include <numeric>

namespace gr::sbcc::word_code {
namespace {

constexpr unsigned field_bits = 7;
constexpr unsigned field_mask = length - 1;

// In GF(2^7), modulo x^7 + x + 1.
constexpr unsigned multiply(unsigned a, unsigned b)
{
    unsigned product = 0;
    for (; b != 0; b >>= 1U) {
        product ^= (b & 1U) != 0 ? a : 0;
        a = (a << 1U) ^ ((a & 0x40U) != 0 ? 0x83U : 0);
    }
    return product;
}

// The two halves of the code: bit x of `linear[a]` is <a, x>, and of `cubic[b]` it is <b, x³>.
struct Tables {
    std::array<Word, length> linear{};
    std::array<Word, length> cubic{};
    /// The zeros of `cubic`, with a row for each x.
    std::array<std::uint8_t, std::size_t{length} * length> flips{};

    Tables()
    {
        for (unsigned x = 0; x < length; ++x) {
            const unsigned cube = multiply(x, multiply(x, x));
            for (unsigned factor = 0; factor < length; ++factor) {
                linear[factor][x] = __builtin_parity(factor & x);
                cubic[factor][x] = __builtin_parity(factor & cube);
                flips[x * length + factor] = 1 - cubic[factor][x];
            }
        }
    }
};

const Tables& tables()
{
    static const Tables shared;
    return shared;
}

} // namespace

Word encode(unsigned value)
{
    const Word& linear = tables().linear[value & field_mask];
    const Word& cubic = tables().cubic[(value >> field_bits) & field_mask];
    Word word;
    for (int x = 0; x < length; ++x) {
        word[x] = linear[x] ^ cubic[x] ^ (value >> (2 * field_bits));
    }
    return word;
}

// Bit 0 of a word is c. For each b, the bits at the powers of 2 then give a.
std::optional<unsigned> value_of(const Word& word)
{
    for (unsigned b = 0; b < length; ++b) {
        unsigned value = unsigned{word[0]} << (2 * field_bits) | b << field_bits;
        for (unsigned k = 0; k < field_bits; ++k) {
            value |= static_cast<unsigned>(word[1U << k] ^ tables().cubic[b][1U << k] ^ word[0])
                     << k;
        }
        if (encode(value) == word) {
            return value;
        }
    }
    return std::nullopt;
}

float correlate(const float* soft, unsigned value)
{
    const Word word = encode(value);
    std::array<float, 16> sums{}; // several, so that the compiler may add side by side
    for (std::size_t x = 0; x < length; x += sums.size()) {
        for (std::size_t i = 0; i < sums.size(); ++i) {
            sums[i] += soft[x + i] * static_cast<float>(2 * word[x + i] - 1);
        }
    }
    return std::accumulate(sums.begin(), sums.end(), 0.0F);
}

// With the cubic half taken off, one Hadamard transform correlates with all the linear halves.
Match decode(const float* soft)
{
    std::array<float, length> peaks;
    std::array<std::int32_t, length> rows;
    soft::hadamard_peaks(soft, tables().flips.data(), peaks.data(), rows.data());
    Match best{0, 0};
    for (unsigned b = 0; b < length; ++b) {
        if (std::abs(peaks[b]) > best.correlation) {
            const unsigned complement = peaks[b] < 0 ? 1 : 0;
            best = {complement << (2 * field_bits) | b << field_bits | rows[b], std::abs(peaks[b])};
        }
    }
    return best;
}

} // namespace gr::sbcc::word_code

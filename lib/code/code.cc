// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/code.h>

#include "code/code_tables.h"
#include "code/default_permutors.h"
#include "code/require.h"

namespace gr::sbcc {
namespace {

int checked_block_bits(std::int64_t bits)
{
    return static_cast<int>(
        require_range("block_bits", bits, Code::min_block_bits, Code::max_block_bits));
}

void check_permutor(const Permutor& permutor, std::size_t index, std::size_t bits)
{
    const std::string rule = "permutors[" + std::to_string(index) +
                             "] must hold each number from 0 to " + std::to_string(bits - 1) +
                             " (block_bits - 1) once, but ";
    if (permutor.size() != bits) {
        throw std::invalid_argument(rule + "has " + std::to_string(permutor.size()) + " entries");
    }
    std::vector<bool> seen(bits);
    for (const std::uint32_t value : permutor) {
        if (value >= bits || seen[value]) {
            throw std::invalid_argument(rule + "holds " + std::to_string(value) +
                                        (value < bits ? " twice" : ""));
        }
        seen[value] = true;
    }
}

} // namespace

Code::Code(std::int64_t block_bits, Rate rate, std::uint64_t seed)
    : Code(block_bits, rate, default_permutors(checked_block_bits(block_bits), seed))
{
    seed_ = seed;
}

Code::Code(std::int64_t block_bits, Rate rate, Permutors permutors)
    : block_bits_(checked_block_bits(block_bits)), rate_(rate),
      coded_bits_(coded_bits_of(block_bits_, rate)), tail_bits_(tail_bits_of(block_bits_, rate))
{
    for (std::size_t i = 0; i < permutors.size(); ++i) {
        check_permutor(permutors[i], i, block_bits_);
    }
    tables_ = std::make_shared<CodeTables>(block_bits_, rate, std::move(permutors));
}

const Permutors& Code::permutors() const
{
    return tables_->permutors;
}

bool Code::operator==(const Code& other) const
{
    return rate_ == other.rate_ && permutors() == other.permutors();
}

} // namespace gr::sbcc

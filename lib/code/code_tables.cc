// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/code_tables.h"

namespace gr::sbcc {
namespace {

Permutor inverse(const Permutor& permutor)
{
    Permutor result(permutor.size());
    for (std::uint32_t i = 0; i < permutor.size(); ++i) {
        result[permutor[i]] = i;
    }
    return result;
}

} // namespace

CodeTables::CodeTables(int block_bits, Rate rate, Permutors interleavers)
    : permutors(std::move(interleavers)),
      grid(block_bits), information{{{grid, inverse(permutors[0])}, {grid, permutors[0]}}},
      parity_input{{{grid, permutors[2]}, {grid, permutors[1]}}},
      parity{{{grid, inverse(permutors[1])}, {grid, inverse(permutors[2])}}},
      data_parts(sent_parts(block_bits, rate, false)),
      tail_parts(sent_parts(block_bits, rate, true))
{
}

} // namespace gr::sbcc

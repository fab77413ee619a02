// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/grid.h"

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::sbcc {

/// A block of bits on the grid: a word for each row, with lane l in bit l.
using RowWords = std::vector<std::uint32_t>;

/// From one bit a byte, in the block's own order, to the grid. Padding becomes 0.
void to_row_words(const Grid& grid, const std::uint8_t* bits, RowWords& words);
void from_row_words(const Grid& grid, const RowWords& words, std::uint8_t* bits);

/// Eight bits, one a byte, to one byte and back. The first bit is the byte's top one.
void pack_bytes(const std::uint8_t* bits, std::size_t byte_count, std::uint8_t* bytes);
void unpack_bytes(const std::uint8_t* bytes, std::size_t byte_count, std::uint8_t* bits);

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/bit_planes.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace gr::sbcc {
namespace {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "pack_bytes needs a little-endian CPU");

// Eight lanes at a time pass through a plane of bytes, because the compiler makes far better
// vector code of byte loops than of loops that widen each bit to a word.
constexpr int plane_lanes = 8;
constexpr int plane_rows = 512;
using Plane = std::array<std::uint8_t, plane_rows>;

// Multiplying by this moves bit 0 of each of eight bytes into one byte, or the reverse.
constexpr std::uint64_t diagonal = 0x8040201008040201U;
constexpr std::uint64_t low_bits = 0x0101010101010101U;

} // namespace

void to_row_words(const Grid& grid, const std::uint8_t* bits, RowWords& words)
{
    words.assign(grid.rows, 0);
    for (int top = 0; top < grid.rows; top += plane_rows) {
        const int rows = std::min(plane_rows, grid.rows - top);
        for (int first = 0; first <= grid.last_lane; first += plane_lanes) {
            Plane plane{};
            for (int lane = plane_lanes - 1; lane >= 0; --lane) {
                const int start = (first + lane) * grid.rows + top;
                const int count = std::min(rows, grid.bits - start);
                for (int row = 0; row < count; ++row) {
                    plane[row] = plane[row] + plane[row] + bits[start + row];
                }
            }
            for (int row = 0; row < rows; ++row) {
                words[top + row] |= std::uint32_t{plane[row]} << first;
            }
        }
    }
}

void from_row_words(const Grid& grid, const RowWords& words, std::uint8_t* bits)
{
    for (int top = 0; top < grid.rows; top += plane_rows) {
        const int rows = std::min(plane_rows, grid.rows - top);
        for (int first = 0; first <= grid.last_lane; first += plane_lanes) {
            Plane plane;
            for (int row = 0; row < rows; ++row) {
                plane[row] = words[top + row] >> first;
            }
            for (int lane = 0; lane < plane_lanes; ++lane) {
                const int start = (first + lane) * grid.rows + top;
                const int count = std::min(rows, grid.bits - start);
                const std::uint8_t mask = 1U << lane;
                for (int row = 0; row < count; ++row) {
                    bits[start + row] = std::min<std::uint8_t>(plane[row] & mask, 1);
                }
            }
        }
    }
}

void pack_bytes(const std::uint8_t* bits, std::size_t byte_count, std::uint8_t* bytes)
{
    for (std::size_t i = 0; i < byte_count; ++i) {
        std::uint64_t eight = 0;
        std::memcpy(&eight, bits + 8 * i, sizeof eight);
        bytes[i] = (eight * diagonal) >> 56U;
    }
}

void unpack_bytes(const std::uint8_t* bytes, std::size_t byte_count, std::uint8_t* bits)
{
    for (std::size_t i = 0; i < byte_count; ++i) {
        const std::uint64_t eight = ((bytes[i] * diagonal) >> 7U) & low_bits;
        std::memcpy(bits + 8 * i, &eight, sizeof eight);
    }
}

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/block_encoder.h"

#include "code/puncturing.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

// The registers of one encoder for each lane.
struct Registers {
    std::uint32_t first = 0;
    std::uint32_t second = 0;

    std::uint32_t step(std::uint32_t information, std::uint32_t parity_input)
    {
        const std::uint32_t parity = information ^ parity_input ^ first;
        first = parity ^ second;
        second = parity_input ^ parity;
        return parity;
    }

    unsigned lane(int index) const
    {
        return ((first >> index) & 1U) | (((second >> index) & 1U) << 1U);
    }
};

// The state after `steps` steps with no input. It repeats every three steps.
unsigned zero_input_state(unsigned state, int steps)
{
    Registers registers{state & 1U, state >> 1U};
    for (int i = 0; i < steps % 3; ++i) {
        registers.step(0, 0);
    }
    return registers.lane(0);
}

// Encodes all segments at once. The code is linear, so a first run from zero registers tells
// where each segment really starts. Returns the state at the block's end.
unsigned encode_segments(const Grid& grid, const RowWords& information, const RowWords& parity_input,
                         unsigned state, RowWords& parity)
{
    Registers from_zero;
    for (int row = 0; row < grid.rows; ++row) {
        from_zero.step(information[row], parity_input[row]);
    }
    Registers registers;
    for (int lane = 0; lane <= grid.last_lane; ++lane) {
        registers.first |= (state & 1U) << lane;
        registers.second |= (state >> 1U) << lane;
        state = zero_input_state(state, grid.rows) ^ from_zero.lane(lane);
    }
    for (int row = 0; row < grid.rows; ++row) {
        parity[row] = registers.step(information[row], parity_input[row]);
        if (row + 1 == grid.last_rows) {
            state = registers.lane(grid.last_lane);
        }
    }
    return state;
}

void interleave(const GridInterleaver& interleaver, const RowWords& from, RowWords& to)
{
    const auto rotated = [&](std::uint32_t slot) {
        const std::uint32_t word = from[slot / Grid::lanes];
        return (word >> (slot % Grid::lanes)) | (word << (-slot % Grid::lanes));
    };
    if (interleaver.rotates) {
        std::transform(interleaver.sources.begin(), interleaver.sources.end(), to.begin(), rotated);
        return;
    }
    auto source = interleaver.sources.begin();
    for (std::uint32_t& word : to) {
        std::uint32_t gathered = 0;
        for (int lane = 0; lane < Grid::lanes; ++lane) {
            gathered |= (rotated(*source++) & 1U) << lane;
        }
        word = gathered;
    }
}

} // namespace

BlockEncoder::BlockEncoder(Code code) : code_(std::move(code)), unpunctured_(code_.block_bits())
{
    reset();
}

void BlockEncoder::reset()
{
    const int rows = code_.wiring().grid.rows;
    for (Component& component : components_) {
        component.information.resize(rows);
        component.parity_input.resize(rows);
        component.parity.assign(rows, 0);
        component.state = 0;
    }
}

void BlockEncoder::encode(const std::uint8_t* bits, std::uint8_t* coded)
{
    const Grid& grid = code_.wiring().grid;
    to_row_words(grid, bits, components_[0].information);
    advance();
    coded = std::copy_n(bits, grid.bits, coded);
    for (int c = 0; c < 2; ++c) {
        const Puncturing puncturing = Puncturing::of(code_.rate(), c);
        const int kept = puncturing.kept(grid.bits);
        if (puncturing.period == 1) {
            from_row_words(grid, components_[c].parity, coded);
        } else {
            from_row_words(grid, components_[c].parity, unpunctured_.data());
            const std::uint8_t* source = unpunctured_.data() + puncturing.first;
            for (std::ptrdiff_t i = 0; i < kept; ++i) {
                coded[i] = source[i * puncturing.period];
            }
        }
        coded += kept;
    }
}

void BlockEncoder::encode_tail(std::uint8_t* coded)
{
    const Grid& grid = code_.wiring().grid;
    components_[0].information.assign(grid.rows, 0);
    advance();
    from_row_words(grid, components_[0].parity, coded);
    from_row_words(grid, components_[1].parity, coded + grid.bits);
}

void BlockEncoder::advance()
{
    const Wiring& wiring = code_.wiring();
    interleave(wiring.information[1], components_[0].information, components_[1].information);
    interleave(wiring.parity_input[0], components_[1].parity, components_[0].parity_input);
    interleave(wiring.parity_input[1], components_[0].parity, components_[1].parity_input);
    for (Component& component : components_) {
        component.state = encode_segments(wiring.grid, component.information, component.parity_input,
                                          component.state, component.parity);
    }
}

} // namespace gr::sbcc

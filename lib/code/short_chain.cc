// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/short_chain.h"

#include "code/block_encoder.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::sbcc {
namespace {

constexpr std::uint64_t pattern_seed = 0x53484F52; // "SHOR"

int divide_up(int a, int b)
{
    return (a + b - 1) / b;
}

// More blocks make the tail cheaper, and longer blocks decode better.
int blocks_for(int information_bits)
{
    return std::max(1, (static_cast<int>(std::sqrt(information_bits)) + 8) / 20);
}

int block_bits_for(int information_bits, int blocks)
{
    const int least = std::max(divide_up(information_bits, blocks), Code::min_block_bits);
    const int whole_rows = divide_up(least, Grid::lanes) * Grid::lanes;
    return Grid::is_full(whole_rows) ? whole_rows : least;
}

// How many bits each block sends beside its systematic bits. The tail's information is known, so it
// needs less: a third of a data block's share, or at high rates 3/4 of the rate.
std::vector<int> share_redundancy(std::int64_t information_bits, std::int64_t coded_bits,
                                  int blocks)
{
    const std::int64_t data_weight = 12 * coded_bits;
    const std::int64_t weights =
        blocks * data_weight + std::max(4 * coded_bits, 9 * information_bits);
    const std::int64_t redundancy = coded_bits - information_bits;
    std::vector<int> shares(blocks, static_cast<int>(redundancy * data_weight / weights));
    shares.push_back(static_cast<int>(redundancy) - blocks * shares.front());
    return shares;
}

Code code_for(int information_bits, const std::vector<int>& shares, std::uint64_t seed)
{
    const int block_bits = block_bits_for(information_bits, static_cast<int>(shares.size()) - 1);
    const bool parity_suffices = *std::max_element(shares.begin(), shares.end()) <= 2 * block_bits;
    return Code(block_bits, parity_suffices ? Rate::one_third : Rate::one_seventh, seed);
}

} // namespace

ShortChain::ShortChain(int information_bits, int coded_bits, std::uint64_t seed)
    : ShortChain(information_bits,
                 share_redundancy(information_bits, coded_bits, blocks_for(information_bits)), seed)
{
}

ShortChain::ShortChain(int information_bits, const std::vector<int>& shares, std::uint64_t seed)
    : information_bits_(information_bits), blocks_(static_cast<int>(shares.size()) - 1),
      code_(code_for(information_bits, shares, seed))
{
    const int size = code_.block_bits();
    SplitMix generator(pattern_seed);
    for (int block = 0; block <= blocks_; ++block) {
        int start = block * code_.coded_bits();
        if (block < blocks_) {
            for (int i = 0; i < std::min(size, information_bits - block * size); ++i) {
                sent_.push_back(start + i);
            }
            start += size;
        }
        // Each round takes one output of both component encoders: first the parity.
        for (int left = shares[block]; left > 0; left -= 2 * size) {
            for (const int component : {0, 1}) {
                const int count = std::min((left + component) / 2, size);
                for (const std::uint32_t position : spread_positions(size, count, generator)) {
                    sent_.push_back(start + position);
                }
                start += size;
            }
        }
    }
}

std::size_t ShortChain::whole_chain_bits() const
{
    return static_cast<std::size_t>(blocks_) * code_.coded_bits() + code_.tail_bits();
}

void ShortChain::encode(const std::uint8_t* bits, std::uint8_t* coded) const
{
    const std::size_t size = code_.block_bits();
    std::vector<std::uint8_t> padded(blocks_ * size);
    std::transform(bits, bits + information_bits_, padded.begin(),
                   [](std::uint8_t bit) { return bit & 1U; });
    std::vector<std::uint8_t> whole_chain(whole_chain_bits());
    std::uint8_t* next = whole_chain.data();
    BlockEncoder encoder(code_);
    for (std::size_t first = 0; first < padded.size(); first += size) {
        encoder.encode(&padded[first], next);
        next += code_.coded_bits();
    }
    encoder.encode_tail(next);
    std::transform(sent_.begin(), sent_.end(), coded,
                   [&](std::uint32_t position) { return whole_chain[position]; });
}

void ShortChain::depuncture(const float* llrs, std::vector<float>& whole_chain) const
{
    whole_chain.assign(whole_chain_bits(), 0.0F);
    const int size = code_.block_bits();
    for (int padding = information_bits_; padding < blocks_ * size; ++padding) {
        whole_chain[padding / size * code_.coded_bits() + padding % size] =
            -std::numeric_limits<float>::infinity();
    }
    for (const std::uint32_t position : sent_) {
        whole_chain[position] = *llrs++;
    }
}

} // namespace gr::sbcc

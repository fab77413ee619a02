// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/body_map.h"

#include <gnuradio/sbcc/modulations.h>

#include "code/nested_order.h"
#include "code/puncturing.h"
#include "link/channel_interleaver.h"
#include "link/modcod.h"

#include <algorithm>

namespace gr::sbcc {

BodyMap::BodyMap(const FrameMode& mode, const Code& code)
    : mode_(mode), shaper_(std::make_shared<Shaper>(mode)),
      coded_size_(code.block_bits() + code.tail_bits() + 2),
      scrambler_(scrambler_bits(mode.frame_bits()))
{
    if (mode.version < 3) {
        map_punctured(code);
    } else {
        map_nested();
    }
}

int BodyMap::value_bits() const
{
    return modulations()[mode_.modulation].value_bits();
}

// A tail is fitted to the length of a data block, by repeating its start or by leaving out bits.
void BodyMap::map_punctured(const Code& code)
{
    auto& [data, tail] = sources_;
    const int bits = code.coded_bits();
    data = shuffled_places(bits);
    if (mode_.version == 1) {
        std::iota(data.begin(), data.end(), 0);
    }
    // Rate 2/3 leaves out every fourth bit, as version 1 specifies.
    const bool is_regular = code.rate() == Rate::two_thirds;
    const std::vector<std::uint32_t> kept = all_but_random_positions(
        code.tail_bits(), is_regular ? 0 : std::max(0, code.tail_bits() - bits));
    places_.resize(bits);
    for (const std::uint32_t bit : data) {
        places_[bit] = tail.size();
        tail.push_back(code.block_bits() + kept[(is_regular ? bit + bit / 3 : bit) % kept.size()]);
    }
}

// The shaped places of a tail have the amplitudes of a block whose bytes are all zero.
void BodyMap::map_nested()
{
    auto& [data, tail] = sources_;
    const int block_bits = mode_.block_bits;
    const int body_bits = modcod::body_bits(mode_);
    const auto zero = static_cast<std::uint32_t>(coded_size_ - 2);
    data = tail = std::vector<std::uint32_t>(body_bits, zero);
    std::vector<bool> is_taken(body_bits);
    const auto take = [&](int place) {
        is_taken[place] = true;
        scrambler_[mode_.body_begin() + place] = 0;
    };
    for (int bit = 0; bit < modcod::header_bits(mode_); ++bit) {
        take(modcod::header_place(mode_, bit));
    }
    std::vector<std::uint8_t> of_zeros(block_bits);
    shaper_->shape(std::vector<std::uint8_t>(shaper_->bytes()).data(), of_zeros.data());
    std::vector<bool> is_shaped(coded_size_);
    const int group_bits = std::max(modulations()[mode_.modulation].shaped_bits(), 1);
    for (int bit = 0; bit < shaper_->shaped_bits(); ++bit) {
        const int place = bit / group_bits * value_bits() + 1 + bit % group_bits;
        take(place);
        data[place] = shaper_->positions()[bit];
        tail[place] = zero + of_zeros[data[place]];
        is_shaped[data[place]] = true;
    }

    const std::vector<std::uint32_t> order = nested_order(block_bits);
    std::vector<std::uint32_t> others;
    std::copy_if(order.begin(), order.end(), std::back_inserter(others),
                 [&](std::uint32_t item) { return !is_shaped[item]; });
    const int sent_bits = body_bits - modcod::header_bits(mode_);
    const int free_places = sent_bits - shaper_->shaped_bits();
    const std::vector<std::uint32_t> ranks = shuffled_places(free_places);
    auto rank = ranks.begin();
    for (int place = 0; place < body_bits; ++place) {
        if (!is_taken[place]) {
            data[place] = others[*rank % others.size()];
            tail[place] = order[block_bits + *rank++ % (order.size() - block_bits)];
        }
    }
    nested_bits_ = {std::min(sent_bits, 7 * block_bits),
                    std::min(block_bits + free_places, 7 * block_bits)};
}

void BodyMap::fill_body(std::uint8_t* coded, bool is_tail, std::uint8_t* body) const
{
    if (mode_.version == 1 && !is_tail) {
        std::copy_n(coded, places_.size(), body);
        return;
    }
    coded[coded_size_ - 2] = 0;
    coded[coded_size_ - 1] = 1;
    std::transform(sources(is_tail).begin(), sources(is_tail).end(), body,
                   [coded](std::uint32_t source) { return coded[source]; });
}

const float* BodyMap::read_body(const float* body, bool is_tail, float* coded) const
{
    if (mode_.version < 3 && !is_tail) {
        if (mode_.version == 1) {
            return body;
        }
        std::transform(places_.begin(), places_.end(), coded,
                       [body](std::uint32_t place) { return body[place]; });
        return coded;
    }
    const std::size_t block_bits = mode_.block_bits;
    const std::size_t outputs = (nested_bits(is_tail) + block_bits - 1) / (2 * block_bits);
    std::fill_n(coded, outputs > 0 ? (1 + 2 * outputs) * block_bits : coded_size_, 0.0F);
    for (const std::uint32_t source : sources(is_tail)) {
        coded[source] += *body++;
    }
    return coded;
}

} // namespace gr::sbcc

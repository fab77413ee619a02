// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/redundancy_store.h"

#include <gnuradio/sbcc/modulations.h>

#include "code/bit_planes.h"
#include "code/nested_order.h"
#include "link/counters.h"
#include "link/modcod.h"

#include <cmath>

namespace gr::sbcc {
namespace {

// A block is left to plain ARQ after so many requests.
constexpr int most_rounds = 16;
// In fading, what an increment brings is uncertain in proportion to its size, and what it brings
// too much is wasted. So a lack is made up in part only. But each round holds up all later blocks,
// so each sends a share of the block size more than the one before.
constexpr double least_part = 0.85, more_each_round = 0.05;
// A block that holds up so many gets this share more than it lacks, from its second round on.
constexpr int many_blocks = 24;
constexpr double extra_part = 0.4;
// What a block that was never heard needs, and a tail, as shares of the block size.
constexpr double unheard_share = 1.1, unheard_tail_share = 0.25;
// Decoding cannot start from parity alone. A block that lacks this share is sent from its start.
constexpr double share_to_start_anew = 0.6;
constexpr double least_bits_a_symbol = 0.1, least_weight_of_a_report = 0.08;
// A longer frame would delay the next report, and outlast what the last one says of the channel.
constexpr int most_symbols = 12288;

// The plain modulation that carries most where a symbol now brings so much information. BPSK has
// other markers, and a change of marker would end the burst.
int modulation_for(double bits_a_symbol, const FrameMode& present)
{
    return modcod::parse_modulation(present.modulation == 0 ? "bpsk"
                                    : bits_a_symbol < 0.9   ? "qpsk"
                                    : bits_a_symbol < 2.5   ? "16qam"
                                    : bits_a_symbol < 4.8   ? "64qam"
                                    : bits_a_symbol < 6.8   ? "256qam"
                                                            : "1024qam");
}

} // namespace

std::int64_t RedundancyStore::remember(const FrameMode& mode, const BlockLabel& label,
                                       std::uint64_t offset, const std::uint8_t* coded,
                                       int nested_bits)
{
    if (order_.empty()) {
        order_ = nested_order(block_bits_ = mode.block_bits);
        bits_a_symbol_ = 1.0 * block_bits_ * modulations()[mode.modulation].bits_per_symbol /
                         modcod::body_bits(mode);
    }
    if (static_cast<int>(blocks_.size()) == hybrid::most_blocks(block_bits_)) {
        forget_oldest();
    }
    const int start =
        (nested_bits - (label.is_tail() ? block_bits_ : 0)) * hybrid::units_a_block / block_bits_;
    blocks_.push_back({{{label.kind, 0, next_}, mode.modulation, mode.rate_steps, start, 0},
                       offset,
                       std::vector<std::uint8_t>(order_.size() / 8),
                       {next_ + 1, last_increments_.increment_frames + 1, label.chain + 1}});
    pack_bytes(coded, order_.size() / 8, blocks_.back().packed.data());
    chain_start_ = label.kind == BlockKind::start ? next_ : chain_start_;
    return next_++;
}

std::int64_t RedundancyStore::unwrap(std::int64_t serial) const
{
    return next_ - counters::ahead(next_, serial, hybrid::serial_bits);
}

void RedundancyStore::take_report(const Receipt& ack)
{
    const auto oldest_serial = static_cast<std::uint16_t>(oldest());
    const Shortfall report = ack.shortfall.value_or(Shortfall{oldest_serial, oldest_serial});
    const std::int64_t first = unwrap(report.first);
    const std::int64_t heard = unwrap(report.heard);
    const std::int64_t sent = last_increments_.increment_frames;
    const std::int64_t frames =
        sent - counters::ahead(sent, report.increment_frames, hybrid::count_bits);
    const auto is_behind = [&](const Mark& mark) {
        return heard >= mark.blocks || frames >= mark.increment_frames ||
               ack.received_chain >= mark.chain;
    };
    if (report.bits_a_symbol > 0) {
        const double now = std::clamp<double>(report.bits_a_symbol, least_bits_a_symbol, 10);
        const double weight = std::max(least_weight_of_a_report, 1.0 / ++reports_);
        usual_bits_a_symbol_ += weight * (now - usual_bits_a_symbol_);
        const double deviation = std::abs(now / usual_bits_a_symbol_ - 1);
        unsteadiness_ += weight * (deviation - unsteadiness_);
        // A fade is mostly over when the increments arrive. A deep one may be a fall that lasts.
        bits_a_symbol_ = now > usual_bits_a_symbol_ ? (now + usual_bits_a_symbol_) / 2
                                                    : std::min(usual_bits_a_symbol_, 3 * now);
    }
    while (oldest() < first || (!blocks_.empty() && blocks_.front().rounds > most_rounds)) {
        forget_oldest();
    }
    const bool waits = std::any_of(report.lacks.begin(), report.lacks.end(),
                                   [](std::uint8_t lack) { return lack > 0; });
    must_tell_oldest_ = waits && first < oldest() && !order_.empty() && is_behind(last_increments_);
    for (Block& block : blocks_) {
        const BlockLabel& label = block.next.label;
        const auto index = static_cast<std::size_t>(label.block - first);
        double share = label.is_tail() ? unheard_tail_share : unheard_share;
        if (label.block < heard) {
            share = index < report.lacks.size() ? 1.0 * report.lacks[index] / Shortfall::steps : 0;
        }
        if (share == 0 || block.owed > 0 || block.rounds > most_rounds ||
            !is_behind(block.last_sent)) {
            continue;
        }
        if (block.rounds == 0 && share >= share_to_start_anew) {
            block.next.start = 0;
        }
        const bool holds_up_many = block.rounds > 0 && next_ - label.block > many_blocks;
        share *= holds_up_many ? 1 + extra_part : std::max(1 - unsteadiness_, least_part);
        owe(block, (share + more_each_round * block.rounds++) * block_bits_);
    }
}

void RedundancyStore::owe(Block& block, double information)
{
    owed_blocks_ += (information > 0 ? 1 : 0) - (block.owed > 0 ? 1 : 0);
    block.owed = information;
}

void RedundancyStore::forget_oldest()
{
    owe(blocks_.front(), 0);
    blocks_.pop_front();
}

void RedundancyStore::give_up_before(std::uint64_t offset)
{
    while (!blocks_.empty() && blocks_.front().offset < offset) {
        forget_oldest();
    }
}

std::uint64_t RedundancyStore::oldest_offset(std::uint64_t otherwise) const
{
    for (const Block& block : blocks_) {
        otherwise = std::min(otherwise, block.offset);
    }
    return otherwise;
}

// The oldest blocks go first, as many as one frame holds.
FrameMode RedundancyStore::choose_increments(int modulation, hybrid::IncrementList& list,
                                             std::vector<Block*>& chosen)
{
    const int per_symbol = modulations()[modulation].bits_per_symbol;
    const int unit = block_bits_ / hybrid::units_a_block;
    const double unit_information = unit * std::min(1.0, bits_a_symbol_ / per_symbol);
    int bits = 0;
    for (Block& block : blocks_) {
        const auto count = static_cast<int>(chosen.size()) + 1;
        const int room =
            (most_symbols * per_symbol - modcod::list_bits(modulation, count) - bits) / unit;
        if (room < 1 || count > modcod::most_increments) {
            break;
        }
        if (block.owed > 0) {
            hybrid::Increment& next = block.next;
            next.length = std::min({static_cast<int>(std::ceil(block.owed / unit_information)),
                                    room, hybrid::most_increment_units});
            list.increments.push_back(next);
            chosen.push_back(&block);
            owe(block, block.owed - next.length * unit_information);
            next.start =
                (next.start + next.length) % ((next.label.is_tail() ? 6 : 7) * block_bits_ / unit);
            bits += next.length * unit;
        }
    }
    if (chosen.empty()) { // a list needs one increment, so it names a block that is past
        list.increments.push_back({{BlockKind::data, 0, oldest() - 1}, 0, 0, 0, 0});
    }
    return modcod::increments_mode(modulation, block_bits_,
                                   static_cast<int>(list.increments.size()), bits);
}

void RedundancyStore::write_increments(const FrameMode& present, std::int64_t next_chain,
                                       std::uint64_t seed, std::vector<std::uint8_t>& bits)
{
    last_increments_ = {next_ + 1, last_increments_.increment_frames + 1, next_chain};
    must_tell_oldest_ = false;
    hybrid::IncrementList list{last_increments_.increment_frames, oldest(), {}};
    std::vector<Block*> chosen;
    const FrameMode mode = choose_increments(modulation_for(bits_a_symbol_, present), list, chosen);
    bits.assign(mode.frame_bits(), 0);
    std::uint8_t* const body = &bits[mode.body_begin()];
    const hybrid::IncrementFrame frame(mode, seed);
    frame.write_list(list, body);
    if (!chosen.empty()) {
        frame.for_each_bit(list, [&](std::size_t index, int position, std::uint32_t place) {
            const std::uint32_t source = order_[position];
            body[place] = (chosen[index]->packed[source / 8] >> (7 - source % 8)) % 2;
        });
    }
    for (Block* block : chosen) {
        block->last_sent = last_increments_;
    }
    write_preamble({mode, {}}, 0, scrambler_bits(mode.frame_bits()), bits.data());
}

} // namespace gr::sbcc

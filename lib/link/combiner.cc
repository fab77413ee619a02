// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/combiner.h"

#include <gnuradio/sbcc/modulations.h>

#include "code/nested_order.h"
#include "link/counters.h"
#include "link/level.h"
#include "link/modcod.h"
#include "link/word_code.h"

#include <cmath>

namespace gr::sbcc {
namespace {

// A header word's correlation over the RMS that noise would give it.
// The least one depends on how likely the word is.
constexpr float least_next_score = 3.0F, least_near_score = 5.3F, least_score = 6.3F;
// So that increments can outweigh LLRs that are sure and wrong.
constexpr float largest_llr = 30;
// A tail only has to be as good as the parity of a block of the highest rate.
constexpr double tail_share = 0.2;
// A block is tried once it holds this share of the surplus, since its neighbours may make up for
// it.
constexpr double tried_surplus = 0.4;
// What each failure adds to a block's need, as a share of its size. After the last, the chain
// breaks.
constexpr std::array failure_shares{0.03, 0.1, 0.3, 0.9};
// A block that fails with all it seemed to need shows that the LLRs overstate their information.
constexpr double distrust_step = 0.01, most_distrust = 0.5, distrust_kept_a_block = 0.997;
// The report's figures on the channel look back over about so many symbols.
constexpr double remembered_symbols = 24000;

// The magnitudes alone tell it, if the LLRs are true (Land, Hoeher and Gligorević, 2004).
double information_in(const std::vector<float>& llrs)
{
    constexpr float steps_an_llr = 32;
    static const auto table = [] {
        std::array<float, 512> values{};
        for (std::size_t step = 1; step < values.size(); ++step) {
            const double wrong = 1 / (1 + std::exp(static_cast<double>(step) / steps_an_llr));
            values[step] = static_cast<float>(1 + wrong * std::log2(wrong) +
                                              (1 - wrong) * std::log2(1 - wrong));
        }
        return values;
    }();
    double sum = 0;
    for (const float llr : llrs) {
        const float step = std::min(std::abs(llr) * steps_an_llr + 0.5F, table.size() - 1.0F);
        sum += table[static_cast<std::size_t>(step)];
    }
    return sum;
}

} // namespace

Combiner::Combiner(CodeFamily& codes, const DecoderSettings& settings,
                   const DecoderOptions& options, Reassembler& reassembler, DecoderOutput& output)
    : codes_(codes), settings_(settings), options_(options), reassembler_(reassembler),
      output_(output)
{
}

void Combiner::push(const ReceivedFrame& frame)
{
    const FrameMode& mode = frame.description.mode;
    if (soft::measure(frame.body, frame.body_size).nonzero == 0) {
        return;
    }
    if (mode.kind == FrameKind::hybrid) {
        output_.mode(mode);
        take_block(frame);
    } else {
        take_increments(frame);
    }
    while (offered_ < blocks_.size() &&
           blocks_[offered_].information >= needed(blocks_[offered_], tried_surplus)) {
        offer_next();
    }
    if (decoder_) {
        report();
    }
}

void Combiner::finish()
{
    give_up_before(end());
    if (decoder_) {
        reassembler_.set_shortfall(Shortfall{static_cast<std::uint16_t>(first_),
                                             static_cast<std::uint16_t>(first_),
                                             report_.increment_frames});
    }
}

void Combiner::forget()
{
    decoder_.reset();
    blocks_.clear();
    block_bits_ = 0;
    offered_ = first_ = given_up_ = 0;
    reassembler_.set_shortfall(std::nullopt);
    report_ = {};
}

void Combiner::set_settings(const DecoderSettings& settings)
{
    const int threads = settings_.threads;
    settings_ = settings;
    settings_.threads = threads;
    if (decoder_) {
        decoder_->set_settings(settings);
    }
}

void Combiner::prepare(int block_bits)
{
    if (block_bits == block_bits_) {
        return;
    }
    finish();
    forget();
    order_ = nested_order(block_bits_ = block_bits);
    decoder_.emplace(codes_.code(block_bits, Rate::one_seventh), settings_,
                     std::min(options_.hold_blocks, hybrid::most_blocks(block_bits)), reassembler_,
                     output_);
}

std::optional<BlockLabel> Combiner::read_label(const ReceivedFrame& frame)
{
    static const std::vector<std::uint8_t> scrambler = scrambler_bits(FrameLayout::preamble_bits);
    const FrameMode& mode = frame.description.mode;
    word_code::Word mask = header_mask(mode, codes_.permutors_crc(mode));
    std::transform(mask.begin(), mask.end(), &scrambler[FrameLayout::marker_bits], mask.begin(),
                   std::bit_xor{});
    std::array<float, word_code::length> word{};
    soft::rescale(&gather_header(mode, frame.body - mode.body_begin())[FrameLayout::marker_bits],
                  mask.data(), word.size(), {0, frame.polarity, soft::largest}, word.data());
    const float rms = std::sqrt(soft::measure(word.data(), word.size()).squares);
    const word_code::Match best = word_code::decode(word.data());
    if (best.correlation > (is_ahead(best.value) ? least_near_score : least_score) * rms) {
        return hybrid::label_of(best.value);
    }
    const BlockLabel next{BlockKind::data, 0, end()};
    const bool is_next =
        word_code::correlate(word.data(), hybrid::word_of(next)) > least_next_score * rms;
    return is_next ? std::optional(next) : std::nullopt;
}

// Soft bits of unknown scale can be made true LLRs only if they have one size, as those of PSK do.
void Combiner::read_llrs(const ReceivedFrame& frame, const std::vector<std::uint8_t>& scrambler)
{
    const bool has_one_size = map_ && map_->value_bits() == 1;
    const float scale =
        !options_.true_llrs && has_one_size ? scale_to_llrs(frame.body, frame.body_size) : 1;
    llrs_.resize(frame.body_size);
    soft::rescale(frame.body, &scrambler[frame.description.mode.body_begin()], llrs_.size(),
                  {0, frame.polarity * scale, largest_llr}, llrs_.data());
}

bool Combiner::is_ahead(std::int64_t serial) const
{
    const std::int64_t step = counters::distance(serial, end(), hybrid::serial_bits);
    return block_bits_ > 0 && step < hybrid::most_blocks(block_bits_) &&
           end() + step >= first_ + static_cast<std::int64_t>(offered_);
}

void Combiner::take_block(const ReceivedFrame& frame)
{
    const FrameMode& mode = frame.description.mode;
    const auto label = read_label(frame);
    if (!label) {
        note_arrival(mode, 0);
        return;
    }
    prepare(mode.block_bits);
    // No such frame is ever repeated. So one that is behind is of another stream, or follows a long
    // outage, and the blocks after one were read from noise.
    if (!is_ahead(label->block)) {
        begin_at(label->block < hybrid::most_blocks(block_bits_) ? 0 : label->block);
    }
    blocks_.resize(std::min<std::size_t>(
        blocks_.size(), counters::ahead(label->block, first_, hybrid::serial_bits)));
    if (!map_ || map_->mode() != mode) {
        map_.emplace(mode, decoder_->code());
    }
    Block& block = *locate(label->block, frame.position);
    block.kind = label->kind;
    block.mode = mode;
    block.shaper = map_->shaper();
    read_llrs(frame, map_->scrambler());
    coded_.resize(map_->coded_size());
    map_->read_body(llrs_.data(), block.is_tail(), coded_.data());
    reach(block, block.heard_bits = map_->nested_bits(block.is_tail()));
    std::copy_n(coded_.begin(), block.llrs.size(), block.llrs.begin());
    block.information = information_in(block.llrs);
    if (!block.is_tail()) {
        note_arrival(mode, block.information);
    }
}

void Combiner::take_increments(const ReceivedFrame& frame)
{
    const FrameMode& mode = frame.description.mode;
    read_llrs(frame, scrambler_bits(mode.frame_bits()));
    note_arrival(mode, information_in(llrs_));
    const hybrid::IncrementFrame layout(mode, codes_.seed());
    const auto list = layout.read_list(llrs_.data(), settings_);
    if (!list) {
        return;
    }
    prepare(mode.block_bits);
    report_.increment_frames = static_cast<std::uint16_t>(list->count);
    const std::int64_t past = counters::distance(list->oldest, first_, hybrid::serial_bits);
    if (past > 0 || past < -hybrid::most_blocks(block_bits_)) {
        give_up_before(first_ + counters::low(past, hybrid::serial_bits));
    }
    // A block that the decoder has takes no more, and one that is found may push older ones out.
    std::vector<Block*> blocks(list->increments.size());
    for (const hybrid::Increment& increment : list->increments) {
        locate(increment.label.block, frame.position);
    }
    for (std::size_t index = 0; index < blocks.size(); ++index) {
        const hybrid::Increment& increment = list->increments[index];
        const auto at = static_cast<std::size_t>(
            counters::ahead(increment.label.block, first_, hybrid::serial_bits));
        const auto first_mode =
            modcod::hybrid_mode(increment.modulation, increment.rate_steps, block_bits_);
        if (at < offered_ || at >= blocks_.size() || !first_mode) {
            continue;
        }
        Block& block = *(blocks[index] = &blocks_[at]);
        block.kind = increment.label.kind;
        if (block.mode != *first_mode) {
            block.shaper = std::make_shared<Shaper>(block.mode = *first_mode);
            reach(block, block_bits_ + 1);
        }
    }
    layout.for_each_bit(*list, [&](std::size_t index, int position, std::uint32_t place) {
        if (Block* const block = blocks[index]) {
            reach(*block, position + 1);
            block->llrs[order_[position]] += llrs_[place];
            ++block->heard_bits;
        }
    });
    for (Block* const block : blocks) {
        if (block != nullptr) {
            block->information = information_in(block->llrs);
        }
    }
}

Combiner::Block* Combiner::locate(std::int64_t serial, std::int64_t position)
{
    const std::int64_t most = hybrid::most_blocks(block_bits_);
    const std::int64_t whole = end() + counters::distance(serial, end(), hybrid::serial_bits);
    if (whole < first_ || whole >= end() + most) {
        return nullptr;
    }
    if (whole - first_ >= most) {
        give_up_before(whole - most + 1);
    }
    // Origins must rise, also those of blocks whose own frames were lost.
    while (end() <= whole) {
        newest_origin_ = std::max(newest_origin_ + 1, position - (whole - end()));
        blocks_.push_back({newest_origin_});
    }
    return &blocks_[whole - first_];
}

void Combiner::begin_at(std::int64_t serial)
{
    give_up_before(end());
    first_ = given_up_ = serial;
    report_.increment_frames = 0;
}

// The LLRs of each further pair of outputs take memory only once the nested order reaches them.
void Combiner::reach(Block& block, int nested_bits) const
{
    if (nested_bits > block.nested_bits) {
        block.nested_bits = nested_bits;
        const std::size_t pairs = (nested_bits + block_bits_ - 1) / (2 * block_bits_);
        block.llrs.resize((1 + 2 * std::max<std::size_t>(pairs, 1)) * block_bits_);
    }
}

void Combiner::note_arrival(const FrameMode& mode, double information)
{
    information /= 1 + distrust_;
    const int bits = modcod::body_bits(mode);
    const double symbols = 1.0 * bits / modulations()[mode.modulation].bits_per_symbol;
    const double bits_a_symbol = std::max(0.0, information - mode.shaping_bits) / symbols;
    const double weight =
        report_.bits_a_symbol > 0 ? 1 - std::exp(-symbols / remembered_symbols) : 1;
    report_.bits_a_symbol += static_cast<float>(weight * (bits_a_symbol - report_.bits_a_symbol));
    if (mode.kind != FrameKind::hybrid) {
        return;
    }
    const auto share =
        static_cast<float>(std::min(1.0, information / (bits - modcod::header_bits(mode))));
    symbols_since_best_ += symbols;
    if (share >= report_.best_share || mode.modulation != report_.modulation ||
        symbols_since_best_ > remembered_symbols / 2) {
        report_.modulation = mode.modulation;
        report_.best_share = share;
        symbols_since_best_ = 0;
    }
}

// The surplus grows as the rate falls, and as blocks get shorter. It is fitted to the thresholds.
double Combiner::needed(const Block& block, double surplus_share) const
{
    const double spread = std::log2(std::max(1.0, 1.0 * block.heard_bits / block_bits_));
    const double surplus =
        (0.024 + 0.02 * std::min(spread, 3.0)) * std::cbrt(32000.0 / block_bits_);
    const double share =
        block.is_tail() ? tail_share : (1 + surplus_share * surplus) * (1 + distrust_);
    return std::max(block.demanded, share * block_bits_);
}

void Combiner::offer_next()
{
    const Block& block = blocks_[offered_];
    const std::int64_t serial = first_ + static_cast<std::int64_t>(offered_++);
    ChainDecoder::Progress progress{0, false};
    if (block.shaper) {
        chains_ += block.kind == BlockKind::start ? 1 : 0;
        reassembler_.expect(block.mode);
        decoder_->use({3, block.mode.body_begin(), block.mode.frame_bits(), block.shaper},
                      block.origin);
        progress = decoder_->offer(block.llrs.data(), {block.kind, chains_, serial}, block.origin,
                                   block.nested_bits, first_ >= given_up_);
    } else {
        decoder_->finish();
    }
    for (; offered_ > progress.undecided_blocks; --offered_, ++first_) {
        blocks_.pop_front();
        distrust_ *= distrust_kept_a_block;
    }
    if (progress.is_withdrawn) {
        demand_more();
    }
}

// The fault may be that of any block in the decoder's window. At first those are spared that have
// much more than they need.
void Combiner::demand_more()
{
    const std::size_t failures = std::min(blocks_.front().failures++, failure_shares.size() - 1);
    const double more = failure_shares[failures] * block_bits_;
    const bool had_enough = blocks_.front().information >= needed(blocks_.front(), 1);
    if (failures == failure_shares.size() - 1) {
        given_up_ = first_ + 1;
    }
    for (std::size_t index = 0; index < std::min<std::size_t>(offered_, settings_.window);
         ++index) {
        Block& block = blocks_[index];
        const double need = needed(block, 1);
        if (index == 0 || failures > 1 || block.information < need + 3 * more) {
            block.demanded = std::max(need, block.information + more);
        }
    }
    offered_ = 0;
    distrust_ = std::min(distrust_ + (had_enough ? failure_shares[failures] : distrust_step),
                         most_distrust);
}

void Combiner::give_up_before(std::int64_t serial)
{
    given_up_ = std::max(given_up_, serial);
    while (first_ + static_cast<std::int64_t>(offered_) < std::min(serial, end())) {
        offer_next();
    }
    if (serial >= end() && decoder_) {
        decoder_->finish();
        blocks_.clear();
        offered_ = 0;
        first_ = serial;
    }
}

void Combiner::report()
{
    report_.first = static_cast<std::uint16_t>(first_);
    report_.heard = static_cast<std::uint16_t>(end());
    std::vector<std::uint8_t>& lacks = report_.lacks;
    lacks.assign(std::min(blocks_.size(), Shortfall::max_blocks), 0);
    for (std::size_t index = offered_; index < lacks.size(); ++index) {
        const double share = (needed(blocks_[index], 1) - blocks_[index].information) / block_bits_;
        // One step more is cheap beside another round.
        lacks[index] =
            share > 0 ? std::min(static_cast<int>(share * Shortfall::steps) + 2, 255) : 0;
    }
    while (!lacks.empty() && lacks.back() == 0) {
        lacks.pop_back();
    }
    reassembler_.set_shortfall(report_);
    reassembler_.send_ack();
}

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/chain_decoder.h>
#include <gnuradio/sbcc/link_options.h>

#include "code/require.h"
#include "decoding/window_decoder.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::sbcc {
namespace {

using Direction = Window::Direction;
using Effort = WindowDecoder::Effort;

// Decoding can start, in either direction, from this many blocks whose information is known.
constexpr int known_blocks_to_start = Code::tail_blocks;

// The last blocks before a cut have less protection, and can be wrong in spite of large LLRs. So
// without a check, they are ok only if they are expected to hold far fewer wrong bits than others.
constexpr double tolerated_errors_before_cut = 1e-3;

// How often the demodulator is asked for better LLRs of one block.
constexpr int most_second_tries = 3;

struct Block {
    ChannelBlock channel;
    BlockLabel label;
    std::int64_t origin = 0;
    int nested_bits = 0;
    std::vector<std::uint8_t> bits;
    BlockReport report;
    /// Its bits are good enough to decode its neighbours from.
    bool is_reliable = false;
    bool was_tried_again = false;
};

} // namespace

class ChainDecoder::State {
public:
    State(const Code& code, const DecoderSettings& settings, int hold_blocks, Listener& listener,
          BlockCheck check)
        : code_(code), settings_(settings), hold_blocks_(hold_blocks), listener_(listener),
          has_check_(check), reader_(code), forward_(code, settings, Direction::forward, check),
          backward_(code, settings, Direction::backward, std::move(check)),
          scratch_bits_(code.block_bits())
    {
    }

    Progress push(const float* llrs, const BlockLabel& label, std::int64_t origin, int nested_bits,
                  bool may_withdraw)
    {
        if (!blocks_.empty() && !label.continues(blocks_.back()->label)) {
            finish();
        }
        if (blocks_.empty()) {
            is_broken_ = label.kind != BlockKind::start;
        }
        Block& block = append();
        block.label = label;
        block.origin = origin;
        block.nested_bits = nested_bits;
        read(llrs, block);
        feed(forward_, count() - 1, nullptr);
        const bool is_last = label.kind == BlockKind::last_tail;
        const std::size_t withdrawn = decode_forward(!is_last, may_withdraw);
        if (is_last && withdrawn == 0) {
            finish();
        }
        return {withdrawn + count() - decided_, withdrawn > 0};
    }

    void finish()
    {
        decode_forward(false);
        if (released_ < decided_ && (decided_ < count() || blocks_.back()->is_reliable)) {
            decode_backward(count());
        }
        release(decided_);
        discard(count());
        decided_ = released_ = 0;
        forward_.clear();
    }

    void set_settings(const DecoderSettings& settings)
    {
        forward_.set_settings(settings);
        backward_.set_settings(settings);
        settings_ = settings;
    }

    void set_decides_early(bool decides_early) { decides_early_ = decides_early; }
    void set_demodulator(Demodulator& demodulator) { demodulator_ = &demodulator; }
    std::int64_t checked_origin() const { return checked_origin_; }
    std::int64_t oldest_origin() const
    {
        return blocks_.empty() ? checked_origin_ : blocks_.front()->origin;
    }

private:
    int count() const { return static_cast<int>(blocks_.size()); }

    Block& append()
    {
        if (spare_.empty()) {
            spare_.push_back(std::make_unique<Block>());
            spare_.back()->bits.resize(code_.block_bits());
        }
        blocks_.push_back(std::move(spare_.back()));
        spare_.pop_back();
        blocks_.back()->is_reliable = blocks_.back()->was_tried_again = false;
        return *blocks_.back();
    }

    void read(const float* llrs, Block& block)
    {
        if (block.label.is_tail()) {
            reader_.read_tail(llrs, block.channel, block.nested_bits);
        } else {
            reader_.read_data(llrs, block.channel, block.nested_bits);
        }
    }

    void discard(int number)
    {
        std::move(blocks_.begin(), blocks_.begin() + number, std::back_inserter(spare_));
        blocks_.erase(blocks_.begin(), blocks_.begin() + number);
        decided_ -= number;
        released_ -= number;
    }

    void feed(WindowDecoder& window, int index, const std::uint8_t* known_bits) const
    {
        const Block& block = *blocks_[index];
        window.push(block.channel, index > 0 ? &blocks_[index - 1]->channel : nullptr,
                    block.label.kind == BlockKind::start, known_bits);
    }

    Effort effort(bool more_to_come) const
    {
        if (is_broken_ && hold_blocks_ > 0) {
            return Effort::probe;
        }
        const bool was_restarted = !more_to_come && !blocks_.back()->label.is_tail();
        return was_restarted && forward_.needs_resynchronization() ? Effort::none : Effort::full;
    }

    // Returns how many blocks it has withdrawn.
    int decode_forward(bool more_to_come, bool may_withdraw = false)
    {
        while (decided_ < count()) {
            Block& block = *blocks_[decided_];
            checked_origin_ = block.origin;
            const bool withdraws = may_withdraw && start();
            auto decision = forward_.decode_target(more_to_come, effort(more_to_come),
                                                   block.bits.data(), withdraws);
            if (!decision && decides_early_ && !is_broken_) {
                decision = forward_.decode_target_early(block.bits.data());
            }
            if (!decision) {
                return 0;
            }
            if (withdraws && !decision->passed_crc) {
                const int withdrawn = count() - decided_;
                blocks_.resize(decided_);
                return withdrawn;
            }
            if (!decision->passed_crc && try_again()) {
                continue;
            }
            ++decided_;
            const bool is_before_cut = !more_to_come && count() - decided_ < known_blocks_to_start;
            block.report = {};
            block.report.trace = std::move(decision->trace);
            fill_report(block, *decision,
                        is_before_cut ? tolerated_errors_before_cut : tolerated_errors);
            request_resynchronization(block, more_to_come);
            release_or_hold();
        }
        return 0;
    }

    // The reliable block from which the target can be decoded anew, if there is one.
    std::optional<int> start() const
    {
        int first = decided_;
        while (first > 0 && blocks_[first - 1]->is_reliable) {
            --first;
        }
        const bool can_start = decided_ - first >= known_blocks_to_start ||
                               blocks_[first]->label.kind == BlockKind::start;
        return can_start ? std::optional(first) : std::nullopt;
    }

    // Has the demodulator improve the LLRs of the target and of the blocks around it. Returns
    // whether the window has been set back, so that the target is still to be decided.
    bool try_again()
    {
        const std::optional<int> first = start();
        Block& target = *blocks_[decided_];
        if (demodulator_ == nullptr || std::exchange(target.was_tried_again, true) || !first ||
            !demodulator_->can_improve(target.origin)) {
            return false;
        }
        DecoderSettings with_soft_output = settings_;
        with_soft_output.soft_output = SoftOutput::coded;
        forward_.set_settings(with_soft_output);
        for (int tries = 0; tries < most_second_tries; ++tries) {
            std::vector<SoftBlock> soft = soft_output_from(*first);
            if (soft.empty() || !demodulator_->improve(soft)) {
                break;
            }
            for (std::size_t n = 0; n < soft.size(); ++n) {
                read(soft[n].llrs.data(), *blocks_[count() - soft.size() + n]);
            }
        }
        forward_.set_settings(settings_);
        restart(*first, decided_);
        return true;
    }

    // Decodes the chain anew from the reliable block `first`. Gives nothing if the target passes.
    std::vector<SoftBlock> soft_output_from(int first)
    {
        const bool is_start = blocks_[first]->label.kind == BlockKind::start;
        const int known_end = is_start ? first : first + known_blocks_to_start;
        restart(first, known_end);
        std::vector<SoftBlock> soft;
        for (int index = known_end; index < count(); ++index) {
            const Effort effort = index <= decided_ ? Effort::full : Effort::probe;
            checked_origin_ = blocks_[index]->origin;
            auto decision = forward_.decode_target(false, effort, scratch_bits_.data());
            if (index == decided_ && decision && decision->passed_crc) {
                return {};
            }
            soft.push_back({blocks_[index]->origin, blocks_[index]->label.is_tail(),
                            decision ? std::move(decision->llrs) : std::vector<float>()});
        }
        return soft;
    }

    void restart(int first, int known_end)
    {
        forward_.clear();
        for (int index = first; index < count(); ++index) {
            feed(forward_, index, index < known_end ? blocks_[index]->bits.data() : nullptr);
        }
    }

    void fill_report(Block& block, const Decision& decision, double most_errors) const
    {
        BlockReport& report = block.report;
        const double errors = decision.reliability.estimated_ber * code_.block_bits();
        report.ok = has_check_ ? decision.passed_crc : decision.converged && errors < most_errors;
        report.converged = decision.converged;
        report.iterations += decision.iterations;
        report.window = decision.window;
        report.llrs = decision.llrs;
        report.mean_llr = decision.reliability.mean_llr;
        report.estimated_ber = decision.reliability.estimated_ber;
        if (report.ok || report.converged) {
            const int sent_bits = block.nested_bits > 0 ? block.nested_bits : code_.coded_bits();
            report.ebn0_db = 10 * std::log10(decision.esn0 * sent_bits / code_.block_bits());
        }
        block.is_reliable = has_check_ ? report.ok : report.converged;
    }

    // The request is repeated with each failed block, because it may be lost on the return channel.
    void request_resynchronization(Block& block, bool more_to_come)
    {
        const int failed = forward_.failed_targets();
        is_broken_ = failed >= std::max(1, settings_.resync_after);
        if (forward_.needs_resynchronization() && more_to_come) {
            listener_.on_resync({block.label.chain, block.label.block - failed + 1});
            if (!block.report.trace.empty()) {
                block.report.trace.back().rule = Rule::resynchronization;
            }
        }
    }

    // A failed block and all after it are held until there are reliable blocks to decode them
    // backward from.
    void release_or_hold()
    {
        const auto newest = std::make_reverse_iterator(blocks_.begin() + decided_);
        if (decided_ - released_ > known_blocks_to_start &&
            std::all_of(newest, newest + known_blocks_to_start,
                        [](auto& block) { return block->is_reliable; })) {
            decode_backward(decided_);
            release(decided_);
        }
        while (released_ < decided_ &&
               (blocks_[released_]->is_reliable || decided_ - released_ > hold_blocks_)) {
            release(released_ + 1);
        }
        const int helpful = demodulator_ != nullptr ? demodulator_->helpful_blocks() : 0;
        discard(std::max(0, released_ - known_blocks_to_start - helpful));
    }

    // Decodes the held blocks before `end`, newest first, until one fails.
    void decode_backward(int end)
    {
        int first = released_;
        while (first > 0 && blocks_[first - 1]->is_reliable) {
            --first;
        }
        backward_.clear();
        int target = end;
        const auto find_next_target = [&] {
            do {
                --target;
            } while (target > first &&
                     (blocks_[target]->is_reliable || blocks_[target]->label.is_tail()));
            checked_origin_ = blocks_[std::max(target, first)]->origin;
        };
        find_next_target();
        for (int index = end - 1; index >= first; --index) {
            const Block& block = *blocks_[index];
            feed(backward_, index, block.is_reliable ? block.bits.data() : nullptr);
            while (const auto decision =
                       backward_.decode_target(index > first, Effort::full, scratch_bits_.data())) {
                take_backward_decision(*blocks_[target], *decision);
                if (decision->has_failed()) {
                    return;
                }
                find_next_target();
            }
        }
    }

    void take_backward_decision(Block& block, const Decision& decision)
    {
        std::vector<TraceStep>& trace = block.report.trace;
        trace.insert(trace.end(), decision.trace.begin(), decision.trace.end());
        if (decision.passed_crc ||
            decision.reliability.estimated_ber < block.report.estimated_ber) {
            block.bits.swap(scratch_bits_);
            fill_report(block, decision, tolerated_errors);
            block.report.recovered = block.report.ok;
        }
    }

    void release(int end)
    {
        while (released_ < end) {
            Block& block = *blocks_[released_++];
            block.report.index = reported_++;
            block.report.chain = block.label.chain;
            block.report.block = block.label.block;
            listener_.on_block(block.bits.data(), block.report, block.origin);
        }
    }

    Code code_;
    DecoderSettings settings_;
    int hold_blocks_;
    Listener& listener_;
    Demodulator* demodulator_ = nullptr;
    bool has_check_;
    ChannelReader reader_;
    WindowDecoder forward_;
    WindowDecoder backward_;
    std::vector<std::uint8_t> scratch_bits_;

    /// The chain's recent blocks: released ones that decoding may start from, held ones, and those
    /// that are still in the forward window.
    std::vector<std::unique_ptr<Block>> blocks_;
    std::vector<std::unique_ptr<Block>> spare_;
    int released_ = 0;
    int decided_ = 0;
    bool is_broken_ = false;
    bool decides_early_ = false;
    std::int64_t reported_ = 0;
    std::int64_t checked_origin_ = 0;
};

ChainDecoder::ChainDecoder(const Code& code, const DecoderSettings& settings, int hold_blocks,
                           Listener& listener, BlockCheck check)
{
    const int most =
        std::min(LinkLimits::max_hold_blocks, LinkLimits::max_hold_bits / code.block_bits());
    require_range("hold_blocks", hold_blocks, 0, most, "at this block_bits");
    state_ = std::make_unique<State>(code, settings, hold_blocks, listener, std::move(check));
}

ChainDecoder::~ChainDecoder() = default;

void ChainDecoder::push(const float* llrs, const BlockLabel& label, std::int64_t origin,
                        int nested_bits)
{
    state_->push(llrs, label, origin, nested_bits, false);
}

ChainDecoder::Progress ChainDecoder::offer(const float* llrs, const BlockLabel& label,
                                           std::int64_t origin, int nested_bits, bool may_withdraw)
{
    return state_->push(llrs, label, origin, nested_bits, may_withdraw);
}

void ChainDecoder::set_settings(const DecoderSettings& settings)
{
    state_->set_settings(settings);
}

void ChainDecoder::set_decides_early(bool decides_early)
{
    state_->set_decides_early(decides_early);
}

void ChainDecoder::set_demodulator(Demodulator& demodulator)
{
    state_->set_demodulator(demodulator);
}

std::int64_t ChainDecoder::checked_origin() const
{
    return state_->checked_origin();
}

std::int64_t ChainDecoder::oldest_origin() const
{
    return state_->oldest_origin();
}

void ChainDecoder::finish()
{
    state_->finish();
}

} // namespace gr::sbcc

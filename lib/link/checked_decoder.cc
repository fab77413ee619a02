// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/checked_decoder.h"

#include <utility>

namespace gr::sbcc {

CheckedDecoder::CheckedDecoder(const Code& code, const DecoderSettings& settings, int hold_blocks,
                               Reassembler& reassembler, DecoderOutput& output)
    : code_(code), reassembler_(reassembler), output_(output),
      chain_(code, settings, hold_blocks, *this, [this](auto* bits) { return check(bits); })
{
}

void CheckedDecoder::use(Framing framing, std::int64_t position)
{
    framings_[framings_.empty() ? INT64_MIN : position] = std::move(framing);
    while (framings_.size() > 1 && std::next(framings_.begin())->first <= chain_.oldest_origin()) {
        framings_.erase(framings_.begin());
    }
}

ChainDecoder::Progress CheckedDecoder::offer(const float* llrs, const BlockLabel& label,
                                             std::int64_t position, int nested_bits,
                                             bool may_withdraw)
{
    return chain_.offer(label.is_tail() ? llrs + code_.block_bits() : llrs, label, position,
                        nested_bits, may_withdraw);
}

void CheckedDecoder::decode_whole_chain(const float* llrs, std::int64_t chain,
                                        std::int64_t position)
{
    chain_.push(llrs, {BlockKind::start, chain, 0}, position);
    chain_.push(llrs + code_.coded_bits(), {BlockKind::first_tail, chain, 1}, position);
    chain_.finish();
}

bool CheckedDecoder::unshape(const std::uint8_t* bits, std::int64_t origin)
{
    Shaper& shaper = *std::prev(framings_.upper_bound(origin))->second.shaper;
    block_.resize(shaper.bytes());
    return shaper.unshape(bits, block_.data());
}

bool CheckedDecoder::check(const std::uint8_t* bits)
{
    const bool has_passed =
        unshape(bits, chain_.checked_origin()) && payload::has_valid_crc(block_);
    passed_ = has_passed ? bits : nullptr;
    return has_passed;
}

void CheckedDecoder::on_block(const std::uint8_t* bits, const BlockReport& report,
                              std::int64_t origin)
{
    if (std::exchange(passed_, nullptr) != bits) {
        unshape(bits, origin);
    }
    const Framing& framing = std::prev(framings_.upper_bound(origin))->second;
    const int head_bytes = payload::head_bytes(framing.version);
    const Piece::Origin place{origin, origin + framing.frame_bits,
                              origin + framing.body_begin + std::int64_t{8} * head_bytes};
    BlockReport placed = report;
    placed.origin = std::max<std::int64_t>(0, origin);
    const auto content =
        report.ok || report.converged ? payload::read(framing.version, block_) : std::nullopt;
    if (report.ok && content) {
        chain_.set_decides_early(content->packets);
        reassembler_.add_good(*content, placed, place);
        return;
    }
    placed.ok = placed.recovered = false;
    const std::uint8_t* guess = content ? content->data : &block_[head_bytes];
    const std::size_t size =
        content ? content->size
                : payload::capacity(framing.version, 8 * static_cast<int>(block_.size()));
    const float* llrs = report.llrs.empty() || framing.shaper->shaped_bits() > 0
                            ? nullptr
                            : report.llrs.data() + 8 * (guess - block_.data());
    reassembler_.add_failed(guess, size, placed, place, llrs);
}

} // namespace gr::sbcc

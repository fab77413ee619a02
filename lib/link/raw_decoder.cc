// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/raw_decoder.h"

#include "code/bit_planes.h"

#include <algorithm>
#include <stdexcept>

namespace gr::sbcc {

RawDecoder::RawDecoder(const Code& code, const DecoderSettings& settings,
                       const DecoderOptions& options, StreamDecoder::Listener& listener)
    : code_(code), ledger_(listener, options.on_failure),
      chain_(code, settings, options.hold_blocks, *this)
{
    if (options.retransmit) {
        throw std::invalid_argument("retransmit needs framed=True");
    }
}

void RawDecoder::begin_chain(std::int64_t chain)
{
    end_block();
    label_ = {BlockKind::start, chain, 0};
}

void RawDecoder::begin_tail()
{
    end_block();
    if (!label_.is_tail()) {
        label_.kind = BlockKind::first_tail;
    }
}

void RawDecoder::mark_padding(std::int64_t bits)
{
    end_block();
    padding_bits_ = static_cast<int>(std::clamp<std::int64_t>(bits, 0, code_.block_bits() - 1));
}

std::size_t RawDecoder::push(const float* llrs, std::size_t count)
{
    const std::size_t taken = std::min(count, block_length() - llrs_.size());
    llrs_.insert(llrs_.end(), llrs, llrs + taken);
    if (llrs_.size() == block_length()) {
        end_block();
    }
    return taken;
}

void RawDecoder::finish()
{
    end_block();
    chain_.finish();
    ledger_.summary.ended = label_.kind == BlockKind::start && position_ > 0;
}

std::size_t RawDecoder::block_length() const
{
    return label_.is_tail() ? code_.tail_bits() : code_.coded_bits();
}

void RawDecoder::end_block()
{
    if (llrs_.empty()) {
        return;
    }
    const std::int64_t origin = position_;
    position_ += static_cast<std::int64_t>(llrs_.size());
    llrs_.resize(block_length());
    if (!label_.is_tail()) {
        paddings_.push(&padding_bits_, 1);
    }
    chain_.push(llrs_.data(), label_, origin);
    llrs_.clear();
    padding_bits_ = 0;
    if (label_.kind == BlockKind::last_tail) {
        // Unsigned, since the number may come from a stream tag and be the largest there is.
        label_ = {BlockKind::start, static_cast<std::int64_t>(label_.chain + 1ULL), 0};
    } else {
        label_.kind = label_.is_tail() ? BlockKind::last_tail : BlockKind::data;
        ++label_.block;
    }
}

void RawDecoder::on_block(const std::uint8_t* bits, const BlockReport& report, std::int64_t origin)
{
    ledger_.report(report);
    const std::uint8_t* const end = bits + code_.block_bits() - paddings_.front();
    paddings_.pop(1);
    const std::uint8_t* next = bits;
    if (!loose_bits_.empty()) {
        next += std::min<std::size_t>(8 - loose_bits_.size(), end - next);
        std::copy(bits, next, std::back_inserter(loose_bits_));
        if (loose_bits_.size() < 8) {
            loose_bits_ok_ = loose_bits_ok_ && report.ok;
            return;
        }
        deliver(loose_bits_.data(), 1, loose_bits_ok_ && report.ok,
                {loose_origin_, loose_origin_ + 1, loose_origin_});
    }
    const std::ptrdiff_t bytes = (end - next) / 8;
    const std::int64_t first = origin + (next - bits);
    loose_origin_ = first + 8 * bytes;
    const bool is_whole = next + 8 * bytes == end;
    deliver(next, bytes, report.ok,
            {first, is_whole ? origin + code_.coded_bits() : loose_origin_, first});
    loose_bits_.assign(next + 8 * bytes, end);
    loose_bits_ok_ = report.ok;
}

void RawDecoder::deliver(const std::uint8_t* bits, std::size_t bytes, bool ok, Piece::Origin origin)
{
    bytes_.resize(bytes);
    pack_bytes(bits, bytes, bytes_.data());
    ledger_.piece(
        {ok ? Piece::Kind::good : Piece::Kind::failed, offset_, bytes, bytes_.data(), origin});
    offset_ += bytes;
}

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_writer.h"

#include "code/bit_planes.h"

#include <algorithm>

namespace gr::sbcc {

FrameWriter::FrameWriter(CodeFamily& codes, const FrameMode& mode, const EncoderOptions& options,
                         std::int64_t first_chain)
    : codes_(codes), mode_(mode), chain_(codes.code(mode.block_bits, mode.rate),
                                         options.chain_blocks, options.terminate_on_resync),
      tail_fit_(chain_.code()), preamble_(chain_.code(), mode),
      short_sizes_(short_block_sizes(mode)), tail_(chain_.code().tail_bits())
{
    chain_.set_chain(first_chain);
    if (mode.version > 1) {
        interleaver_.emplace(chain_.code().coded_bits(), mode.interleave_frames);
    }
}

bool FrameWriter::has_terminated() const
{
    return last_->label.kind == BlockKind::last_tail || last_->label.kind == BlockKind::filler;
}

void FrameWriter::close()
{
    is_draining_ = !is_cut();
    chain_.terminate();
}

void FrameWriter::write_block(const payload::Content& content, Frame& frame)
{
    is_draining_ = false;
    coded_.resize(chain_.code().coded_bits());
    const BlockLabel label =
        chain_.encode(information_bits(content, mode_.block_bits), coded_.data());
    finish_frame({mode_, label}, interleaver_ ? &*interleaver_ : nullptr, frame);
}

bool FrameWriter::write_short(const payload::Content& content, Frame& frame)
{
    const auto size = std::find_if(short_sizes_.begin(), short_sizes_.end(), [&](int block_bits) {
        return static_cast<int>(content.used_bytes()) <=
               payload::capacity(mode_.version, block_bits, content.kept_bytes.has_value());
    });
    if (!is_closed() || size == short_sizes_.end()) {
        return false;
    }
    const FrameDescription description{mode_, {BlockKind::start, chain_.chain(), 0}, *size};
    if (short_coders_.count(*size) == 0) {
        short_coders_.emplace(*size, ShortCoder{BlockEncoder(codes_.code(*size, mode_.rate)),
                                                ChannelInterleaver(description.body_bits(), 1)});
    }
    ShortCoder& coder = short_coders_.at(*size);
    coded_.resize(description.body_bits());
    coder.encoder.reset();
    coder.encoder.encode(information_bits(content, *size), coded_.data());
    coder.encoder.encode_tail(&coded_[coded_bits_of(*size, mode_.rate)]);
    chain_.set_chain(chain_.chain() + 1);
    finish_frame(description, &coder.interleaver, frame);
    return true;
}

void FrameWriter::write_due(Frame& frame)
{
    BlockLabel label;
    if (chain_.tail_due()) {
        label = chain_.tail(tail_.data());
        tail_fit_.fit(tail_.data(), coded_.data());
    } else {
        const BlockLabel& last = last_->label;
        label = {BlockKind::filler, last.chain, last.is_tail() ? 1 : last.block + 1};
        std::fill(coded_.begin(), coded_.end(), 0);
    }
    finish_frame({mode_, label}, interleaver_ ? &*interleaver_ : nullptr, frame);
}

const std::uint8_t* FrameWriter::information_bits(const payload::Content& content, int block_bits)
{
    block_bytes_.resize(block_bits / 8);
    payload::write(content, block_bytes_);
    block_bits_.resize(block_bits);
    unpack_bytes(block_bytes_.data(), block_bytes_.size(), block_bits_.data());
    return block_bits_.data();
}

void FrameWriter::finish_frame(const FrameDescription& description, ChannelInterleaver* interleaver,
                               Frame& frame)
{
    frame.bits.resize(description.frame_bits());
    std::uint8_t* const body = &frame.bits[mode_.body_begin()];
    if (interleaver != nullptr) {
        interleaver->push(coded_.data(), body);
    } else {
        std::copy(coded_.begin(), coded_.end(), body);
    }
    preamble_.write(description, frame.bits.data());
    frame.label = description.label;
    frame.first_bit = mode_.body_begin() + 8 * payload::head_bytes(mode_.version);
    last_ = description;
}

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_writer.h"

#include "code/bit_planes.h"
#include "link/modcod.h"
#include "link/short_frame.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

std::vector<std::uint8_t> empty_body(const BodyMap& map)
{
    std::vector<std::uint8_t> zeros(map.coded_size());
    std::vector<std::uint8_t> body(map.sources(true).size());
    map.fill_body(zeros.data(), true, body.data());
    return body;
}

} // namespace

FrameWriter::FrameWriter(CodeFamily& codes, const FrameMode& mode, const EncoderOptions& options,
                         std::int64_t first_chain)
    : codes_(codes), mode_(mode), chain_(codes.code(mode.block_bits, mode.rate),
                                         options.chain_blocks, options.terminate_on_resync),
      map_(mode, chain_.code()), coded_(map_.coded_size()),
      interleaver_(empty_body(map_), mode.interleave_frames, map_.value_bits()),
      short_sizes_(short_block_sizes(mode)), block_bits_(mode.block_bits)
{
    chain_.set_chain(first_chain);
}

void FrameWriter::continue_in(const FrameMode& mode)
{
    map_ = BodyMap(mode_ = mode, chain_.code());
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
    Shaper& shaper = *map_.shaper();
    shaper.shape(block_bytes(content, shaper.bytes()).data(), block_bits_.data());
    write_full(chain_.encode(block_bits_.data(), coded_.data()), frame);
}

bool FrameWriter::write_short(const payload::Content& content, Frame& frame)
{
    if (mode_.version == 3 && mode_.interleave_frames == 1 && is_closed()) {
        write_aside(content, frame);
        return true;
    }
    const auto size = std::find_if(short_sizes_.begin(), short_sizes_.end(),
                                   [&](int bits) { return content.least_bytes() <= bits / 8; });
    if (!is_closed() || size == short_sizes_.end()) {
        return false;
    }
    last_ = {mode_, {BlockKind::start, chain_.chain(), 0}, *size};
    if (short_coders_.count(*size) == 0) {
        short_coders_.emplace(*size, ShortCoder{BlockEncoder(codes_.code(*size, mode_.rate)),
                                                shuffled_places(last_->body_bits())});
    }
    auto& [encoder, sources] = short_coders_.at(*size);
    std::vector<std::uint8_t> bits(*size);
    std::vector<std::uint8_t> coded(sources.size());
    unpack_bytes(block_bytes(content, *size / 8).data(), *size / 8, bits.data());
    encoder.reset();
    encoder.encode(bits.data(), coded.data());
    encoder.encode_tail(&coded[coded_bits_of(*size, mode_.rate)]);
    chain_.set_chain(chain_.chain() + 1);
    std::transform(sources.begin(), sources.end(), begin_frame(*last_, frame),
                   [&](std::uint32_t source) { return coded[source]; });
    write_preamble(*last_, codes_.permutors_crc(mode_), scrambler_bits(last_->frame_bits()),
                   frame.bits.data());
    return true;
}

void FrameWriter::write_aside(const payload::Content& content, Frame& frame)
{
    const FrameMode mode = modcod::short_mode(mode_, modcod::chain_bytes + content.least_bytes());
    const FrameDescription description{
        mode, {BlockKind::start, chain_.chain(), 0}, mode.block_bits};
    auto& bytes = block_bytes(content, mode.block_bits / 8 - modcod::chain_bytes);
    bytes.insert(bytes.begin(), chain_.chain() & 0xFF);
    ShortFrame(mode, codes_.seed()).encode(bytes, begin_frame(description, frame));
    write_preamble(description, 0, scrambler_bits(mode.frame_bits()), frame.bits.data());
    if (is_closed()) {
        chain_.set_chain(chain_.chain() + 1);
    }
}

void FrameWriter::write_due(Frame& frame)
{
    if (chain_.tail_due()) {
        write_full(chain_.tail(&coded_[mode_.block_bits]), frame);
        return;
    }
    const BlockLabel& last = last_->label;
    std::fill(coded_.begin(), coded_.end(), 0);
    write_full({BlockKind::filler, last.chain, last.is_tail() ? 1 : last.block + 1}, frame);
}

std::vector<std::uint8_t>& FrameWriter::block_bytes(const payload::Content& content,
                                                    std::size_t size)
{
    block_bytes_.resize(size);
    payload::write(content, block_bytes_);
    return block_bytes_;
}

std::uint8_t* FrameWriter::begin_frame(const FrameDescription& description, Frame& frame) const
{
    frame.bits.resize(description.frame_bits());
    frame.label = description.label;
    frame.first_bit = mode_.body_begin() + 8 * payload::head_bytes(mode_.version);
    return &frame.bits[mode_.body_begin()];
}

void FrameWriter::write_full(const BlockLabel& label, Frame& frame)
{
    last_ = {mode_, label};
    std::uint8_t* const body = begin_frame(*last_, frame);
    map_.fill_body(coded_.data(), label.is_tail() || label.kind == BlockKind::filler, body);
    interleaver_.interleave(body);
    write_preamble(*last_, codes_.permutors_crc(mode_), map_.scrambler(), frame.bits.data());
}

} // namespace gr::sbcc

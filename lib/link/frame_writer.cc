// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_writer.h"

#include "code/bit_planes.h"
#include "code/block_encoder.h"
#include "link/modcod.h"
#include "link/short_frame.h"

#include <algorithm>

namespace gr::sbcc {

FrameWriter::FrameWriter(CodeFamily& codes, const FrameMode& mode, const EncoderOptions& options,
                         std::int64_t first_chain, RedundancyStore& store)
    : codes_(codes), mode_(mode), chain_(codes.code(mode.block_bits, mode.rate),
                                         options.chain_blocks, options.terminate_on_resync),
      map_(mode, chain_.code()), coded_(map_.coded_size()),
      interleaver_(map_.sources(false).size(), mode.interleave_frames, map_.value_bits()),
      store_(store), block_bits_(mode.block_bits)
{
    chain_.set_chain(first_chain);
}

void FrameWriter::continue_in(const FrameMode& mode)
{
    map_ = BodyMap(mode_ = mode, chain_.code());
    plain_map_.reset();
}

const BodyMap& FrameWriter::plain_map()
{
    if (mode_.shaping_bits == 0) {
        return map_;
    }
    return plain_map_ ? *plain_map_ : plain_map_.emplace(modcod::plain_mode(mode_), chain_.code());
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
    const BodyMap& map = 8 * content.least_bytes() > mode_.content_bits() ? plain_map() : map_;
    if (8 * content.least_bytes() > map.mode().content_bits()) {
        write_aside(mode_, content, frame);
        return;
    }
    is_draining_ = false;
    offset_ = content.offset;
    Shaper& shaper = *map.shaper();
    shaper.shape(block_bytes(content, shaper.bytes()).data(), block_bits_.data());
    write_full(map, chain_.encode(block_bits_.data(), coded_.data()), frame);
}

bool FrameWriter::write_short(const payload::Content& content, Frame& frame)
{
    return is_closed() && mode_.interleave_frames == 1 && write_aside(mode_, content, frame);
}

bool FrameWriter::write_aside(const FrameMode& full, const payload::Content& content, Frame& frame)
{
    FrameDescription description{full, {BlockKind::start, chain_.chain(), 0}};
    FrameMode& mode = description.mode;
    if (full.version == 3) {
        mode = modcod::short_mode(full, modcod::chain_bytes + content.least_bytes());
        description.short_block_bits = mode.block_bits;
        auto& bytes = block_bytes(content, mode.block_bits / 8 - modcod::chain_bytes);
        bytes.insert(bytes.begin(), chain_.chain() & 0xFF);
        ShortFrame(mode, codes_.seed()).encode(bytes, begin_frame(description, frame));
    } else {
        const std::vector<int> sizes = short_block_sizes(mode);
        const auto size = std::lower_bound(sizes.begin(), sizes.end(), 8 * content.least_bytes());
        if (size == sizes.end()) {
            return false;
        }
        description.short_block_bits = *size;
        const std::vector<std::uint32_t> sources = shuffled_places(description.body_bits());
        std::vector<std::uint8_t> bits(*size);
        std::vector<std::uint8_t> coded(sources.size());
        unpack_bytes(block_bytes(content, *size / 8).data(), *size / 8, bits.data());
        BlockEncoder encoder(codes_.code(*size, mode.rate));
        encoder.encode(bits.data(), coded.data());
        encoder.encode_tail(&coded[coded_bits_of(*size, mode.rate)]);
        std::transform(sources.begin(), sources.end(), begin_frame(description, frame),
                       [&](std::uint32_t source) { return coded[source]; });
    }
    write_preamble(description, codes_.permutors_crc(mode),
                   scrambler_bits(description.frame_bits()), frame.bits.data());
    if (is_closed()) {
        chain_.set_chain(chain_.chain() + 1);
    }
    return true;
}

void FrameWriter::write_due(Frame& frame)
{
    if (chain_.tail_due()) {
        // Shaping leaves a tail too few places for a broken chain to be decoded backward from it.
        const BodyMap& map = mode_.kind == FrameKind::hybrid ? map_ : plain_map();
        write_full(map, chain_.tail(&coded_[mode_.block_bits]), frame);
        return;
    }
    const BlockLabel& last = last_->label;
    std::fill(coded_.begin(), coded_.end(), 0);
    write_full(map_, {BlockKind::filler, last.chain, last.is_tail() ? 1 : last.block + 1}, frame);
}

std::vector<std::uint8_t>& FrameWriter::block_bytes(const payload::Content& content,
                                                    std::size_t size)
{
    block_bytes_.resize(size);
    payload::write(content, block_bytes_);
    return block_bytes_;
}

std::uint8_t* FrameWriter::begin_frame(const FrameDescription& description, Frame& frame)
{
    const FrameMode& mode = description.mode;
    frame.bits.resize(description.frame_bits());
    frame.label = description.label;
    frame.first_bit = mode.body_begin() + 8 * payload::head_bytes(mode.version);
    return &frame.bits[mode.body_begin()];
}

void FrameWriter::write_full(const BodyMap& map, const BlockLabel& label, Frame& frame)
{
    FrameDescription description = last_.emplace(FrameDescription{map.mode(), label});
    std::uint8_t* const body = begin_frame(description, frame);
    map.fill_body(coded_.data(), label.is_tail() || label.kind == BlockKind::filler, body);
    interleaver_.interleave(body);
    if (mode_.kind == FrameKind::hybrid) {
        description.label.block = store_.remember(map.mode(), label, offset_, coded_.data(),
                                                  map.nested_bits(label.is_tail()));
    }
    write_preamble(description, codes_.permutors_crc(mode_), map.scrambler(), frame.bits.data());
}

} // namespace gr::sbcc

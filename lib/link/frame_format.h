// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/block_label.h>
#include <gnuradio/sbcc/frame_layout.h>

#include "link/word_code.h"

#include <optional>
#include <string>
#include <tuple>
#include <vector>

/// What a preamble says about its frame, and how. docs/framed-format.md specifies it.
namespace gr::sbcc {

/// What a frame carries. Before version 3 it is always a `block`.
enum class FrameKind : std::uint8_t {
    block,
    hybrid,      ///< A block of which increments may follow.
    short_frame, ///< A short chain of any size.
    increments,
};

/// What the code ID says: all that stays the same from frame to frame.
struct FrameMode {
    int version;
    Rate rate;
    int block_bits;
    int interleave_frames;
    // Version 3 takes its bits from a code of rate 1/7. modcod.h has the rest.
    int modulation = 0;
    int rate_steps = 0;
    FrameKind kind = FrameKind::block;
    /// How many more information bits a block has than its content.
    int shaping_bits = 0;
    /// A frame of increments has these in the place of a rate.
    int increments = 0;
    int symbols = 0;

    /// The mode of a FrameLayout of this code and version.
    static FrameMode of(const Code& code, int version, int interleave_frames = 1);

    /// The mode that a sender uses for this code unless it needs more.
    static FrameMode oldest_of(const Code& code);

    /// Such a frame has no header word, and no place in a chain.
    bool stands_aside() const { return kind >= FrameKind::short_frame; }
    int preamble_copies() const;
    int body_begin() const { return preamble_copies() * FrameLayout::preamble_bits; }
    /// The length of a frame that is not short.
    int frame_bits() const;
    int content_bits() const { return block_bits - shaping_bits; }
    std::string rate_text() const;
    /// Whether a chain may go on from a frame of this mode to one of the other.
    bool shares_chains_with(const FrameMode& other) const
    {
        return version == 3 && other.version == 3 && block_bits == other.block_bits &&
               kind == other.kind && interleave_frames == 1 && other.interleave_frames == 1;
    }

    bool operator==(const FrameMode& other) const
    {
        const auto fields = [](const FrameMode& mode) {
            return std::tie(mode.version, mode.rate, mode.block_bits, mode.interleave_frames,
                            mode.modulation, mode.rate_steps, mode.kind, mode.increments,
                            mode.symbols);
        };
        return fields(*this) == fields(other);
    }
    bool operator!=(const FrameMode& other) const { return !(*this == other); }
};

/// All that is needed to decode a frame's body.
struct FrameDescription {
    FrameMode mode;
    BlockLabel label;
    /// If not 0, the frame is short: a whole chain of one block of this size, and one tail block.
    int short_block_bits = 0;

    bool is_short() const { return short_block_bits != 0; }
    int body_bits() const;
    int frame_bits() const { return mode.body_begin() + body_bits(); }
    /// Whether the decoder needs no later frame to deliver all before, so that a burst may end.
    bool is_final() const;
    /// The bits at the end of the frame that the decoder does not wait for.
    int guard_bits() const;
};

/// The sizes of the short blocks that this mode may send, smallest first.
std::vector<int> short_block_sizes(const FrameMode& mode);

/// The sequence that is added to every frame. Its start is the sync word.
std::vector<std::uint8_t> scrambler_bits(int count);

/// The CRC-32 of the code interleavers.
std::uint32_t crc_of(const Permutors& permutors);

/// The shape of this mode's frames.
FrameLayout layout_of(const FrameMode& mode, std::uint32_t permutors_crc);

/// The value of the preamble's second word.
unsigned code_id_of(const FrameMode& mode, std::uint32_t permutors_crc);
/// The mode of frames with this code ID, if a receiver with the code `own` can follow them.
std::optional<FrameMode> readable_mode(const Code& own, std::uint32_t own_crc, unsigned code_id);

/// Says in words why frames with this code ID cannot be decoded with `own`. `frame_bits` is the
/// distance between them.
std::string describe_mismatch(const Code& own, unsigned code_id, std::int64_t frame_bits);

/// The value of the preamble's third word. It holds the low bits of the label's counters.
unsigned header_of(const FrameDescription& frame);
/// Empty for a spare value.
std::optional<FrameDescription> read_header(const FrameMode& mode, unsigned header);
/// The bits that are added to the third word. In version 2 they depend on the code interleavers, so
/// that a receiver with other ones can tell.
word_code::Word header_mask(const FrameMode& mode, std::uint32_t permutors_crc);

/// Version 3: the soft bits that the preamble would have in version 2, with only the header known.
std::vector<float> gather_header(const FrameMode& mode, const float* frame);

/// Writes the preamble and scrambles the frame, whose body is in place already.
void write_preamble(const FrameDescription& frame, std::uint32_t permutors_crc,
                    const std::vector<std::uint8_t>& scrambler, std::uint8_t* bits);

} // namespace gr::sbcc

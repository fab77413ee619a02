// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/block_label.h>
#include <gnuradio/sbcc/frame_layout.h>

#include <optional>
#include <string>
#include <tuple>
#include <vector>

/// What a preamble says about its frame, and how. docs/framed-format.md specifies it.
namespace gr::sbcc {

/// What the code ID says: all that stays the same from frame to frame.
struct FrameMode {
    int version;
    Rate rate;
    int block_bits;
    int interleave_frames;

    /// The mode of a FrameLayout of this code and version.
    static FrameMode of(const Code& code, int version, int interleave_frames = 1)
    {
        return {version, code.rate(), code.block_bits(), interleave_frames};
    }

    /// The mode that a sender uses for this code unless it needs more.
    static FrameMode oldest_of(const Code& code);

    int preamble_copies() const;
    int body_begin() const { return preamble_copies() * FrameLayout::preamble_bits; }
    /// The length of a frame that is not short.
    int frame_bits() const;

    bool operator==(const FrameMode& other) const
    {
        return std::tie(version, rate, block_bits, interleave_frames) ==
               std::tie(other.version, other.rate, other.block_bits, other.interleave_frames);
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
std::vector<std::uint8_t> header_mask(const FrameMode& mode, std::uint32_t permutors_crc);

/// Writes the preamble and scrambles the frame, whose body is in place already.
class PreambleWriter {
public:
    PreambleWriter(const Code& code, const FrameMode& mode);
    void write(const FrameDescription& frame, std::uint8_t* bits);

private:
    std::vector<std::uint8_t> words_; ///< All three, with a header of 0.
    std::vector<std::uint8_t> scrambler_;
};

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame_format.h"

#include <map>

namespace gr::sbcc {

/// The codes that a stream may use besides the one that its ends were given: the same code at
/// other rates, and at other block sizes the default code interleavers for the same seed.
class CodeFamily {
public:
    explicit CodeFamily(const Code& own);

    const Code& own() const { return own_; }
    Code code(int block_bits, Rate rate);
    std::uint64_t seed() const { return own_.seed().value_or(Code::default_seed); }
    /// The CRC-32 of the code interleavers at this mode's block size. A short frame has no header
    /// that would need it.
    std::uint32_t permutors_crc(const FrameMode& mode)
    {
        return mode.stands_aside() ? 0 : member(mode.block_bits).permutors_crc;
    }
    /// The mode of frames with this code ID, if their code is of the family.
    std::optional<FrameMode> mode_of(unsigned code_id)
    {
        return readable_mode(own_, member(own_.block_bits()).permutors_crc, code_id);
    }

private:
    struct Member {
        Code code;
        std::uint32_t permutors_crc;
    };

    const Member& member(int block_bits);

    Code own_;
    /// A frame can state only a dozen block sizes, so this stays small.
    std::map<int, Member> members_;
};

} // namespace gr::sbcc

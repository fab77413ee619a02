// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/distribution_matcher.h"
#include "link/frame_format.h"

/// The modes of version 3, in which a frame is made for one modulation, and its rate is any number
/// of steps. docs/framed-format.md specifies them.
namespace gr::sbcc::modcod {

constexpr int rate_steps = 240;
/// A short frame begins with the number of its chain.
constexpr int chain_bytes = 1;

/// In one frame.
constexpr int most_increments = 16;

/// Reads a fraction, such as "11/20". Throws std::invalid_argument, with the range, for others.
int parse_rate(const std::string& text);
std::string rate_text(int steps);
/// The number of a modulation. Throws std::invalid_argument, with the names, if there is none.
int parse_modulation(const std::string& name);

/// Throws std::invalid_argument, with the reason, if there is no such mode. The depth is rounded up
/// to one that the code ID can state.
FrameMode full_mode(int modulation, int steps, int block_bits, int depth);
/// The same for hybrid ARQ, from numbers that may be anything. Empty if there is no such mode.
std::optional<FrameMode> hybrid_mode(int modulation, int steps, int block_bits);
/// For a shaped mode, the plain one that needs no stronger signal.
FrameMode plain_mode(const FrameMode& full);
/// The mode of the shortest frame that holds so many increments, of so many bits in all.
FrameMode increments_mode(int modulation, int block_bits, int increments, int bits);
/// The size of their list with its CRC, and what that takes in the frame.
int list_bytes(int increments);
int list_bits(int modulation, int increments);
/// The mode of a short frame that needs no stronger signal than `full`, and holds so many bytes.
FrameMode short_mode(const FrameMode& full, int bytes);

/// It has 30 bits: the two words after the sync word.
unsigned code_id_of(const FrameMode& mode);
/// Empty for a spare value.
std::optional<FrameMode> mode_of(unsigned code_id);

int body_bits(const FrameMode& mode);
/// How many bits of the body carry the header's word or the list, and where one of them is.
int header_bits(const FrameMode& mode);
int header_place(const FrameMode& mode, int bit);
/// It has a length of 0 unless the modulation is shaped.
DistributionMatcher matcher_of(const FrameMode& mode);

} // namespace gr::sbcc::modcod

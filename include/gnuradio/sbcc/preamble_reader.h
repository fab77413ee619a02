// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/frame_layout.h>

#include <memory>

namespace gr::sbcc {

/// What a modem needs to know of one frame.
struct FrameOutline {
    unsigned code_id = 0;
    /// With the preamble. It is less or more than the layout's if the frame is short.
    int frame_bits = 0;
    /// The decoder needs no later frame to deliver all before. Only then can the mode change.
    /// In version 3 this is known only of short frames.
    bool is_final = false;
};

/// Tells a modem the shape of the frames that it carries, in every mode that a decoder with this
/// code can follow.
class PreambleReader {
public:
    explicit PreambleReader(const Code& code);
    ~PreambleReader();

    /// Takes a frame's first FrameLayout::preamble_bits as the encoder gave them, one a byte. Empty
    /// if they are not exactly a preamble.
    std::optional<FrameOutline> read(const std::uint8_t* bits);
    /// Empty for a spare value, and for another code in version 1.
    std::optional<FrameLayout> layout(unsigned code_id);

private:
    std::unique_ptr<class CodeFamily> codes_;
};

} // namespace gr::sbcc

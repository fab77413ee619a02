// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/sbcc/code.h>
#include <gnuradio/sbcc/decoder_settings.h>

/// Objects for the blocks of GNU Radio's FEC API. See docs/other-blocks.md.
namespace gr::sbcc {

/// What both ends must agree on. Each FEC frame is one terminated chain.
struct FecFormat {
    static constexpr int min_frame_bits = 64;
    static constexpr int max_frame_bits = 1 << 22;

    /// Information bits in a frame. The Tagged and Async blocks set this anew for each packet.
    int frame_bits;
    /// The rate of a whole frame, with its tail.
    Rate rate = Rate::one_third;
    /// Makes each coded frame a whole number of bytes.
    bool byte_padding = false;
};

/// These throw std::invalid_argument for values out of range. An object serves only one block.
fec::generic_encoder::sptr make_fec_encoder(const FecFormat& format);
/// The decoder takes soft bits of any scale, where positive means 1.
fec::generic_decoder::sptr make_fec_decoder(const FecFormat& format,
                                            const DecoderSettings& settings = {});

} // namespace gr::sbcc

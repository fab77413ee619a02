// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/frame_layout.h>
#include <gnuradio/sbcc/stream_decoder.h>
#include <gnuradio/sbcc/stream_encoder.h>

#include "channel/awgn.h"
#include "code/split_mix.h"

#include <algorithm>
#include <cmath>

namespace gr::sbcc::testing {

using Bytes = std::vector<std::uint8_t>;

inline Bytes random_blocks(const Code& code, std::size_t blocks)
{
    SplitMix random(blocks);
    Bytes bytes(blocks * FrameLayout(code).payload_bytes);
    std::generate(bytes.begin(), bytes.end(), [&] { return random.next(); });
    return bytes;
}

/// The far end of a framed link: a noisy channel, the decoder, and a return channel.
class Loopback final : private StreamDecoder::Listener {
public:
    Loopback(const Code& code, double ebn0_db, const DecoderOptions& options = {},
             const DecoderSettings& settings = {})
        : deviation_(static_cast<float>(
              std::sqrt(0.5 * code.coded_bits() / code.block_bits() / std::pow(10, ebn0_db / 10)))),
          decoder_(StreamDecoder::framed(code, settings, options, *this))
    {
    }

    /// Carries all that the encoder has, but erases the frame with this number.
    void carry(StreamEncoder& encoder, std::uint64_t erased = -1)
    {
        encoder_ = &encoder;
        while (const Frame* frame = encoder.next_frame()) {
            const float amplitude = frames_ == erased ? 0 : 1;
            soft_.resize(frame->bits.size());
            bpsk_awgn(frame->bits.data(), soft_.size(), amplitude, deviation_, {1, frames_++},
                      soft_.data());
            for (std::size_t done = 0; done < soft_.size();) {
                done += decoder_->push(&soft_[done], soft_.size() - done);
            }
        }
    }

    const Summary& summary() const { return decoder_->summary(); }

    Bytes good;

private:
    void on_piece(const Piece& piece) override
    {
        if (piece.kind == Piece::Kind::good) {
            good.insert(good.end(), piece.data, piece.data + piece.size);
        }
    }
    void on_packet(const Bytes& packet) override
    {
        good.insert(good.end(), packet.begin(), packet.end());
    }
    void on_report(const BlockReport& /*report*/) override {}
    void on_feedback(const Feedback& message) override { encoder_->feedback(message); }
    void on_notice(const std::string& /*text*/) override {}

    float deviation_;
    std::vector<float> soft_;
    std::unique_ptr<StreamDecoder> decoder_;
    StreamEncoder* encoder_ = nullptr;
    std::uint64_t frames_ = 0;
};

} // namespace gr::sbcc::testing

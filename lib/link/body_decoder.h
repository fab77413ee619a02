// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/channel_interleaver.h"
#include "link/checked_decoder.h"
#include "link/fade_weights.h"
#include "link/frame_finder.h"
#include "link/second_try.h"

#include <map>

namespace gr::sbcc {

/// Takes the bodies of frames with their descriptions, and gives their blocks to a Reassembler. It
/// follows the mode that each description states, and knows nothing of preambles.
class BodyDecoder {
public:
    BodyDecoder(CodeFamily& codes, const DecoderSettings& settings, const DecoderOptions& options,
                Reassembler& reassembler, DecoderOutput& output);

    void push(const ReceivedFrame& frame);
    /// Decodes all that is under way, without waiting for the frames that would complete it.
    void finish();
    void set_settings(const DecoderSettings& settings);

private:
    /// A block whose first frame has come, but not yet its last.
    struct Waiting {
        BlockLabel label;
        std::int64_t position;
        bool is_heard; ///< False if erasures stand in for that frame.
    };

    struct ShortDecoder {
        std::vector<std::uint32_t> sources;
        std::unique_ptr<CheckedDecoder> decoder;
    };

    std::unique_ptr<CheckedDecoder> make_decoder(int block_bits);
    void use_mode(const FrameMode& mode);
    void prepare_for_full_frames(std::int64_t position);
    void read_llrs(const ReceivedFrame& frame, const std::vector<std::uint8_t>& scrambler);
    void decode_full(const ReceivedFrame& frame);
    void decode_short(const ReceivedFrame& frame);
    void decode_aside(const ReceivedFrame& frame);
    void make_up_for_missed_frames(const ReceivedFrame& next);
    void deinterleave(std::vector<float>& llrs, const Waiting& begun);
    bool is_heard_enough() const;
    void deinterleave_erasures(const Waiting& begun);
    void drain();

    CodeFamily& codes_;
    DecoderSettings settings_;
    DecoderOptions options_;
    Reassembler& reassembler_;
    DecoderOutput& output_;

    FrameMode mode_;
    std::optional<BodyMap> map_;
    std::optional<SecondTry> second_try_;
    std::unique_ptr<CheckedDecoder> decoder_;
    std::optional<DelayLines<float>> deinterleaver_;
    std::map<int, ShortDecoder> short_decoders_;
    /// One for each of the last `interleave_frames` - 1 frames. A filler stands for no block.
    Fifo<Waiting> waiting_;
    std::optional<ReceivedFrame> last_; ///< The newest frame in the deinterleaver.

    FadeWeights fade_weights_;
    std::vector<float> llrs_;
    std::vector<float> erasures_;
    std::vector<float> coded_;
};

} // namespace gr::sbcc

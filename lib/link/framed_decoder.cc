// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/stream_decoder.h>

#include "link/body_decoder.h"
#include "link/combiner.h"
#include "link/undecodable_signal.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

// Hybrid ARQ waits for increments through a silence of this many frames.
constexpr std::int64_t patience_frames = 128;

// Frames of one other code. The shortest distance between them is their length.
struct ForeignFrames {
    /// Even the shortest stream of full frames has this many, and noise has next to no chance to.
    static constexpr int convincing = 1 + Code::tail_blocks;

    unsigned code_id = 0;
    int count = 0;
    std::int64_t last_position = 0;
    std::int64_t frame_bits = 0;
};

class FramedDecoder final : public StreamDecoder, private FrameFinder::Listener {
public:
    FramedDecoder(const Code& code, const DecoderSettings& settings, const DecoderOptions& options,
                  StreamDecoder::Listener& listener)
        : codes_(code), output_(listener, options.on_failure),
          finder_(codes_, options.true_llrs, *this),
          reassembler_(FrameMode::oldest_of(code), options, output_),
          bodies_(codes_, settings, options, reassembler_, output_),
          combiner_(codes_, settings, options, reassembler_, output_)
    {
        // Whatever gives true LLRs has found the signal and its mapping, and reports on them
        // itself.
        if (!options.true_llrs) {
            undecodable_.emplace(FrameMode::oldest_of(code).frame_bits());
        }
    }

    std::size_t push(const float* soft, std::size_t count) override
    {
        is_own_burst_ = false;
        const std::size_t taken = finder_.push(soft, count);
        if (undecodable_) {
            undecodable_->push(soft, taken, output_.summary);
        }
        report_mismatch();
        return taken;
    }

    void push_frame(unsigned code_id, const float* llrs, std::size_t count,
                    bool begins_burst) override
    {
        const auto mode = codes_.mode_of(code_id);
        if (!mode || count < static_cast<std::size_t>(mode->body_begin()) ||
            (mode->version == 3 && count != static_cast<std::size_t>(mode->frame_bits()))) {
            throw std::invalid_argument("no frame of this code has the code ID " +
                                        std::to_string(code_id) + " and " + std::to_string(count) +
                                        " bits");
        }
        is_own_burst_ = is_own_burst_ && !begins_burst;
        is_own_burst_ = finder_.push_frame(*mode, llrs, count) || is_own_burst_;
        report_mismatch();
    }

    void set_settings(const DecoderSettings& settings) override
    {
        bodies_.set_settings(settings);
        combiner_.set_settings(settings);
    }

    void finish() override
    {
        finder_.finish();
        bodies_.finish();
        combiner_.finish();
        reassembler_.release();
        if (foreign_.count > 1) {
            describe_foreign_frames();
        }
        if (undecodable_) {
            undecodable_->finish(output_.summary);
        }
        report_mismatch();
    }

    const Summary& summary() const override { return output_.summary; }
    void accept_only(const std::vector<std::uint32_t>& stream_ids) override
    {
        reassembler_.accept_only(stream_ids);
    }

private:
    void on_frame(const ReceivedFrame& frame) override
    {
        foreign_ = {};
        other_code_.clear();
        const FrameKind kind = frame.description.mode.kind;
        if (kind == FrameKind::block || kind == FrameKind::short_frame) {
            const auto stream_id = output_.summary.stream_id;
            bodies_.push(frame);
            if (stream_id && stream_id != output_.summary.stream_id) {
                combiner_.forget();
            }
        } else if (!reassembler_.has_ignored_last()) { // else it may be this station's own echo
            combiner_.push(frame);
        }
    }

    void on_silence(std::int64_t frames) override
    {
        bodies_.finish();
        if (frames >= patience_frames) {
            combiner_.finish();
        }
        if (!combiner_.is_waiting()) {
            reassembler_.note_silence(frames);
        }
    }

    void on_foreign_frame(unsigned code_id, std::int64_t position) override
    {
        if (is_own_burst_) { // a burst has one sender, so this frame is only damaged
            return;
        }
        if (foreign_.count == 0 || code_id != foreign_.code_id) {
            foreign_ = {code_id, 1, position, 0};
            return;
        }
        const std::int64_t spacing = position - foreign_.last_position;
        foreign_.last_position = position;
        if (foreign_.count < ForeignFrames::convincing) {
            foreign_.frame_bits =
                foreign_.count == 1 ? spacing : std::min(foreign_.frame_bits, spacing);
            if (++foreign_.count == ForeignFrames::convincing) {
                describe_foreign_frames();
            }
        }
    }

    void describe_foreign_frames()
    {
        other_code_ = describe_mismatch(codes_.own(), foreign_.code_id, foreign_.frame_bits);
    }

    // Frames of another code are a better explanation than a list of likely causes.
    void report_mismatch()
    {
        const bool may_be_other_code = foreign_.count > 1 || !other_code_.empty();
        output_.mismatch(may_be_other_code || !undecodable_ ? other_code_
                                                            : undecodable_->warning());
    }

    CodeFamily codes_;
    DecoderOutput output_;
    FrameFinder finder_;
    Reassembler reassembler_;
    BodyDecoder bodies_;
    Combiner combiner_;
    ForeignFrames foreign_;
    /// A frame of the burst that push_frame() is given has had our code.
    bool is_own_burst_ = false;
    std::string other_code_;
    std::optional<UndecodableSignal> undecodable_;
};

} // namespace

std::unique_ptr<StreamDecoder> StreamDecoder::framed(const Code& code,
                                                     const DecoderSettings& settings,
                                                     const DecoderOptions& options,
                                                     Listener& listener)
{
    return std::make_unique<FramedDecoder>(code, settings, options, listener);
}

} // namespace gr::sbcc

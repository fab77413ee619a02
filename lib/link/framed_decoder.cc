// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/chain_decoder.h>
#include <gnuradio/sbcc/stream_decoder.h>

#include "code/bit_planes.h"
#include "link/frame_finder.h"
#include "link/frame_format.h"
#include "link/level.h"
#include "link/reassembler.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::sbcc {
namespace {

// The RMS of true LLRs at about the weakest signal that the code can decode. Scaled to that, a
// stronger signal only seems less sure than it is, which does no harm; so no noise estimate is
// needed.
float llr_rms_at_threshold(const Code& code)
{
    constexpr std::array<double, 3> threshold_ebn0_db{0.1, 0.7, 1.6};
    const double ebn0 = std::pow(10, threshold_ebn0_db[static_cast<int>(code.rate())] / 10);
    const double snr = 2 * ebn0 * code.block_bits() / code.coded_bits();
    return static_cast<float>(2 * std::sqrt(snr * (1 + snr)));
}

// Frames of one other code. The shortest distance between them is their length.
struct ForeignFrames {
    /// Even the shortest stream has this many, and noise has next to no chance to.
    static constexpr int convincing = 1 + Code::tail_blocks;

    unsigned code_word = 0;
    int count = 0;
    std::int64_t last_position = 0;
    std::int64_t frame_bits = 0;
};

class FramedDecoder final : public StreamDecoder,
                            private FrameFinder::Listener,
                            private ChainDecoder::Listener {
public:
    FramedDecoder(const Code& code, const DecoderSettings& settings, const DecoderOptions& options,
                  StreamDecoder::Listener& listener)
        : code_(code), layout_(code), scrambler_(scrambler_bits(layout_.frame_bits)),
          tail_fit_(code), true_llrs_(options.true_llrs), llr_rms_(llr_rms_at_threshold(code)),
          output_(listener, options.on_failure), finder_(code, options.true_llrs, *this),
          chain_(code, settings, options.hold_blocks, *this,
                 [this](auto* bits) { return check(bits); }),
          reassembler_(layout_, options, output_), llrs_(code.coded_bits()),
          tail_llrs_(code.tail_bits()), block_(code.block_bits() / 8)
    {
    }

    std::size_t push(const float* soft, std::size_t count) override
    {
        return finder_.push(soft, count);
    }

    void finish() override
    {
        finder_.finish();
        chain_.finish();
        reassembler_.release();
        if (foreign_.count > 1) {
            report_mismatch();
        }
    }

    const Summary& summary() const override { return output_.summary; }

private:
    void on_frame(const FrameFinder::Found& frame) override
    {
        foreign_ = {};
        output_.mismatch({});
        // The scrambler adds to the bits, so where it is 1 a soft bit changes its sign.
        const std::uint8_t* scrambler = &scrambler_[FrameLayout::preamble_bits];
        if (true_llrs_) {
            descramble_llrs(frame.body, scrambler, frame.body_size, frame.polarity, soft::largest,
                            llrs_.data());
        } else {
            descramble_and_level(frame.body, scrambler, frame.body_size, frame.polarity * llr_rms_,
                                 llrs_.data());
        }
        std::fill(llrs_.data() + frame.body_size, llrs_.data() + llrs_.size(), 0.0F);
        if (frame.label.is_tail()) {
            tail_fit_.undo(llrs_.data(), tail_llrs_.data());
        }
        chain_.push((frame.label.is_tail() ? tail_llrs_ : llrs_).data(), frame.label,
                    frame.position);
    }

    void on_silence(std::int64_t frames) override
    {
        chain_.finish();
        reassembler_.note_silence(frames);
    }

    void on_foreign_frame(unsigned code_word, std::int64_t position) override
    {
        if (foreign_.count == 0 || code_word != foreign_.code_word) {
            foreign_ = {code_word, 1, position, 0};
            return;
        }
        const std::int64_t spacing = position - foreign_.last_position;
        foreign_.last_position = position;
        if (foreign_.count < ForeignFrames::convincing) {
            foreign_.frame_bits =
                foreign_.count == 1 ? spacing : std::min(foreign_.frame_bits, spacing);
            if (++foreign_.count == ForeignFrames::convincing) {
                report_mismatch();
            }
        }
    }

    void report_mismatch()
    {
        output_.mismatch(describe_mismatch(code_, foreign_.code_word, foreign_.frame_bits));
    }

    bool check(const std::uint8_t* bits)
    {
        pack_bytes(bits, block_.size(), block_.data());
        passed_ = payload::has_valid_crc(block_) ? bits : nullptr;
        return passed_ != nullptr;
    }

    void on_block(const std::uint8_t* bits, const BlockReport& report, std::int64_t origin) override
    {
        if (std::exchange(passed_, nullptr) != bits) {
            pack_bytes(bits, block_.size(), block_.data());
        }
        if (const auto content = report.ok ? payload::read(block_) : std::nullopt) {
            reassembler_.add_good(*content, report, origin);
        } else {
            BlockReport failed = report;
            failed.ok = failed.recovered = false;
            reassembler_.add_failed(block_, failed, origin);
        }
    }

    void on_resync(const Resync& request) override { output_.feedback(request); }

    Code code_;
    FrameLayout layout_;
    std::vector<std::uint8_t> scrambler_;
    TailFit tail_fit_;
    bool true_llrs_;
    float llr_rms_;
    DecoderOutput output_;
    FrameFinder finder_;
    ChainDecoder chain_;
    Reassembler reassembler_;
    ForeignFrames foreign_;
    std::vector<float> llrs_;
    std::vector<float> tail_llrs_;
    std::vector<std::uint8_t> block_;
    const std::uint8_t* passed_ = nullptr; ///< The bits that `block_` holds, if they passed.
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

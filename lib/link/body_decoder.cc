// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/body_decoder.h"

#include <gnuradio/sbcc/modulations.h>

#include "code/puncturing.h"
#include "link/frame_sequence.h"
#include "link/level.h"
#include "link/modcod.h"
#include "link/short_frame.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

constexpr BlockLabel no_block{BlockKind::filler};

// Of those whose thresholds are known.
Rate nearest_rate(const FrameMode& mode)
{
    const auto distance = [&](Rate rate) {
        return std::abs(nominal_value(rate) * modcod::rate_steps - mode.rate_steps);
    };
    static const std::vector<Rate> rates = all_rates();
    return mode.version < 3 ? mode.rate
                            : *std::min_element(rates.begin(), rates.end(), [&](Rate a, Rate b) {
                                  return distance(a) < distance(b);
                              });
}

} // namespace

BodyDecoder::BodyDecoder(CodeFamily& codes, const DecoderSettings& settings,
                         const DecoderOptions& options, Reassembler& reassembler,
                         DecoderOutput& output)
    : codes_(codes), settings_(settings), options_(options), reassembler_(reassembler),
      output_(output), mode_(FrameMode::oldest_of(codes.own()))
{
    // Made at once, so that bad settings are refused at once.
    decoder_ = make_decoder(mode_.block_bits);
}

std::unique_ptr<CheckedDecoder> BodyDecoder::make_decoder(int block_bits)
{
    int hold_blocks = options_.hold_blocks;
    if (block_bits != codes_.own().block_bits()) { // the signal must not raise the limit on memory
        hold_blocks = std::min(hold_blocks, LinkLimits::max_hold_bits / block_bits);
    }
    return std::make_unique<CheckedDecoder>(codes_.code(block_bits, mode_.rate), settings_,
                                            hold_blocks, reassembler_, output_);
}

// What a mode needs is made only when one of its frames needs it. So the cost of a change of mode
// stays in proportion to the length of the frame that asks for it.
void BodyDecoder::use_mode(const FrameMode& mode)
{
    if (!mode_.shares_chains_with(mode)) {
        finish();
        decoder_.reset();
    }
    mode_ = mode;
    map_.reset();
    short_decoders_.clear();
}

void BodyDecoder::prepare_for_full_frames(std::int64_t position)
{
    if (!decoder_) {
        decoder_ = make_decoder(mode_.block_bits);
    }
    map_.emplace(mode_, decoder_->code());
    decoder_->use({mode_.version, mode_.body_begin(), mode_.frame_bits(), map_->shaper()},
                  position);
    coded_.resize(map_->coded_size());
    erasures_.assign(mode_.interleave_frames > 1 ? map_->sources(false).size() : 0, 0);
    deinterleaver_.emplace(erasures_.size(), mode_.interleave_frames, map_->value_bits());
    if (options_.true_llrs && mode_.version > 1) {
        decoder_->set_demodulator(second_try_.emplace(
            *map_, mode_.interleave_frames > 1 ? INT64_MIN : position, output_));
    }
}

void BodyDecoder::push(const ReceivedFrame& frame)
{
    const FrameMode& mode = frame.description.mode;
    output_.mode(mode);
    if (mode.kind == FrameKind::short_frame) {
        decode_aside(frame);
        return;
    }
    if (mode != mode_) {
        use_mode(mode);
    }
    reassembler_.expect(mode);
    if (frame.description.is_short()) {
        finish();
        decode_short(frame);
    } else {
        decode_full(frame);
    }
}

void BodyDecoder::decode_full(const ReceivedFrame& frame)
{
    if (!map_) {
        prepare_for_full_frames(frame.position);
    }
    read_llrs(frame, map_->scrambler());
    if (mode_.interleave_frames > 1) {
        make_up_for_missed_frames(frame);
    }
    deinterleave(llrs_, {frame.description.label, frame.position, true});
    last_ = frame;
}

void BodyDecoder::finish()
{
    drain();
    if (decoder_) {
        decoder_->finish();
    }
}

void BodyDecoder::set_settings(const DecoderSettings& settings)
{
    settings.validate();
    const int threads = settings_.threads;
    settings_ = settings;
    settings_.threads = threads;
    if (decoder_) {
        decoder_->set_settings(settings);
    }
    for (auto& [block_bits, parts] : short_decoders_) {
        parts.decoder->set_settings(settings);
    }
}

void BodyDecoder::read_llrs(const ReceivedFrame& frame,
                            const std::vector<std::uint8_t>& whole_scrambler)
{
    // The scrambler adds to the bits, so where it is 1 a soft bit changes its sign.
    const std::uint8_t* scrambler = &whole_scrambler[frame.description.mode.body_begin()];
    llrs_.resize(frame.description.body_bits());
    // Only true LLRs can hold the priors of shaped bits.
    const FrameMode& mode = frame.description.mode;
    if (options_.true_llrs || modulations()[mode.modulation].shaped_bits() > 0) {
        soft::rescale(frame.body, scrambler, frame.body_size, {0, frame.polarity, soft::largest},
                      llrs_.data());
    } else {
        const Rate rate = nearest_rate(mode);
        const float llr_rms = llr_rms_at_threshold(mode_.block_bits, rate);
        descramble_and_level(frame.body, scrambler, frame.body_size, frame.polarity * llr_rms,
                             llrs_.data());
        raise_uneven_llrs(llrs_.data(), frame.body_size, information_at_threshold(rate));
        if (mode.interleave_frames > 1) {
            fade_weights_.apply(frame.body, frame.body_size, frame.signal_share, llr_rms,
                                llrs_.data());
        }
    }
    std::fill(llrs_.data() + frame.body_size, llrs_.data() + llrs_.size(), 0.0F);
}

void BodyDecoder::decode_short(const ReceivedFrame& frame)
{
    const FrameDescription& description = frame.description;
    const int block_bits = description.short_block_bits;
    if (short_decoders_.count(block_bits) == 0) {
        const auto shaper = std::make_shared<Shaper>(FrameMode{2, mode_.rate, block_bits, 1});
        short_decoders_[block_bits] = {shuffled_places(description.body_bits()),
                                       make_decoder(block_bits)};
        short_decoders_[block_bits].decoder->use(
            {2, mode_.body_begin(), description.frame_bits(), shaper}, 0);
    }
    const auto& [sources, decoder] = short_decoders_.at(block_bits);
    read_llrs(frame, scrambler_bits(description.frame_bits()));
    std::vector<float> coded(sources.size());
    for (std::size_t place = 0; place < sources.size(); ++place) {
        coded[sources[place]] = llrs_[place];
    }
    decoder->decode_whole_chain(coded.data(), description.label.chain, frame.position);
}

// A short frame of version 3 may come within a chain, but only with data that was sent before.
void BodyDecoder::decode_aside(const ReceivedFrame& frame)
{
    if (soft::measure(frame.body, frame.body_size).nonzero == 0) { // it only keeps the time
        return;
    }
    const FrameMode& mode = frame.description.mode;
    read_llrs(frame, scrambler_bits(mode.frame_bits()));
    std::vector<std::uint8_t> bytes =
        ShortFrame(mode, codes_.seed()).decode(llrs_.data(), settings_);
    BlockReport report;
    report.chain = bytes.front();
    report.origin = frame.position;
    bytes.erase(bytes.begin());
    const auto content = payload::has_valid_crc(bytes) ? payload::read(3, bytes) : std::nullopt;
    const Piece::Origin origin{frame.position, frame.end(), frame.position};
    if (content && !content->resent) {
        finish();
    }
    reassembler_.expect(mode);
    if (content) {
        report.ok = report.converged = true;
        report.estimated_ber = 0;
        reassembler_.add_good(*content, report, origin);
    } else {
        reassembler_.add_failed(bytes.data() + payload::head_bytes(3),
                                payload::capacity(3, 8 * static_cast<int>(bytes.size())), report,
                                origin);
    }
}

// The deinterleaver needs every frame, so erasures stand in for those that were not found. The
// labels tell how many they were. Where several numbers are possible, the elapsed time decides.
void BodyDecoder::make_up_for_missed_frames(const ReceivedFrame& next)
{
    const int depth = mode_.interleave_frames;
    const std::int64_t frame_bits = mode_.frame_bits();
    std::optional<std::vector<BlockLabel>> missed;
    if (last_) {
        const std::int64_t by_time = (next.position - last_->end() + frame_bits / 2) / frame_bits;
        if (by_time >= 0 && by_time < depth) {
            missed =
                labels_between(last_->description, next.description, static_cast<int>(by_time));
        }
        for (int count = 0; count < depth && !missed; ++count) {
            missed = labels_between(last_->description, next.description, count);
        }
    }
    if (!missed) {
        drain();
        missed = labels_before(next.description.label, depth - 1);
    }
    std::int64_t position = next.position - frame_bits * static_cast<std::int64_t>(missed->size());
    for (const BlockLabel& label : *missed) {
        deinterleave_erasures({label, position, false});
        position += frame_bits;
    }
}

void BodyDecoder::deinterleave_erasures(const Waiting& begun)
{
    std::fill(erasures_.begin(), erasures_.end(), 0);
    deinterleave(erasures_, begun);
}

void BodyDecoder::deinterleave(std::vector<float>& llrs, const Waiting& begun)
{
    deinterleaver_->deinterleave(llrs.data());
    waiting_.push(&begun, 1);
    if (waiting_.size() == static_cast<std::size_t>(mode_.interleave_frames)) {
        const Waiting complete = waiting_.front();
        const bool is_worth_decoding =
            complete.label.kind != BlockKind::filler && is_heard_enough();
        waiting_.pop(1);
        if (is_worth_decoding) {
            const bool is_tail = complete.label.is_tail();
            decoder_->offer(map_->read_body(llrs.data(), is_tail, coded_.data()), complete.label,
                            complete.position, map_->nested_bits(is_tail));
        }
    }
}

// A block of which less was heard than half of its information bits is hopeless. Leaving it out
// also keeps one frame from costing the time of a whole interleaver's blocks.
bool BodyDecoder::is_heard_enough() const
{
    const auto heard = std::count_if(waiting_.data(), waiting_.data() + waiting_.size(),
                                     [](const Waiting& item) { return item.is_heard; });
    const auto body_bits = static_cast<std::int64_t>(map_->sources(false).size());
    return 2 * heard * body_bits >= std::int64_t{mode_.block_bits} * mode_.interleave_frames;
}

void BodyDecoder::drain()
{
    const auto holds_block = [&] {
        return std::any_of(
            waiting_.data(), waiting_.data() + waiting_.size(),
            [](const Waiting& item) { return item.label.kind != BlockKind::filler; });
    };
    while (holds_block()) {
        deinterleave_erasures({no_block, 0, false});
    }
    waiting_.pop(waiting_.size());
    last_.reset();
}

} // namespace gr::sbcc

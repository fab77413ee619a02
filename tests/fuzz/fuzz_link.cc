// SPDX-License-Identifier: GPL-3.0-or-later
// Fuzzes all that the link layer reads from the air or the return channel. Run tools/fuzz link.
#include <gnuradio/sbcc/modulations.h>

#include "input.h"
#include "link/frame_format.h"
#include "link/framed_encoder.h"
#include "link/modcod.h"
#include "link/reassembler.h"
#include "link/word_code.h"

namespace gr::sbcc {
namespace {

// Reads every byte that it is given, so that the sanitizer sees a bad pointer or size.
class Reader final : public StreamDecoder::Listener {
    void on_piece(const Piece& piece) override
    {
        // A gap is only a number, but the bytes of any other piece are written out.
        require(piece.size > 0);
        require(piece.kind == Piece::Kind::gap || piece.size <= std::size_t{1} << 28U);
        require(piece.kind != Piece::Kind::good || piece.data != nullptr);
        copy_.assign(piece.data, piece.data + (piece.data != nullptr ? piece.size : 0));
    }
    void on_packet(const std::vector<std::uint8_t>& packet) override { copy_ = packet; }
    void on_report(const BlockReport& report) override { require(report.index == reports_++); }
    void on_feedback(const Feedback& message) override
    {
        if (const auto* receipt = std::get_if<Receipt>(&message)) {
            require(receipt->missing.size() <= Receipt::max_missing);
            require(std::max(receipt->delivered, receipt->lost_until) <= receipt->received);
            for (const auto& [begin, end] : receipt->missing) {
                require(begin < end && end <= receipt->received);
            }
        }
    }
    void on_feedback_section(const FeedbackSection& section) override
    {
        copy_.assign(section.data, section.data + section.size);
    }
    void on_notice(const std::string& text) override { require(!text.empty()); }

    std::vector<std::uint8_t> copy_;
    std::int64_t reports_ = 0;
};

const Code& small_code()
{
    static const Code code(256);
    return code;
}

// The smallest has no short frames, and only the largest has version 3.
const Code& code_from(Input& input)
{
    static const Code larger(640, Rate::one_half);
    static const Code largest(1024, Rate::one_half);
    return input.one_in(2) ? largest : input.one_in(2) ? small_code() : larger;
}

DecoderOptions options_from(Input& input)
{
    const unsigned bits = input.take();
    return {(bits & 1U) != 0 ? OnFailure::keep : OnFailure::drop, static_cast<int>(bits >> 5U),
            (bits & 2U) != 0, 1 + input.take(), (bits & 4U) != 0};
}

// An encoder of any version, of bytes or of packets, that does what the input says.
class Sender {
public:
    static constexpr std::uint32_t stream_id = 7;

    Sender(const Code& code, Input& input)
        : has_packets_(input.one_in(2)), encoder_(code, sending_options(code, input))
    {
    }

    FramedEncoder& encoder() { return encoder_; }

    void write(std::size_t count)
    {
        const std::vector<std::uint8_t> data(count);
        has_packets_ ? encoder_.write_packet(data.data(), count)
                     : encoder_.write(data.data(), count);
    }

    void change_rate(Input& input)
    {
        if (encoder_.format_version() == 3) {
            const Modulation& modulation = modulations()[input.take() % modulations().size()];
            const int steps = 216 - input.take() % (modulation.shares.empty() ? 183 : 17);
            encoder_.change_to({modcod::rate_text(steps), modulation.name});
        } else if (encoder_.can_change_mode()) {
            encoder_.change_mode(all_rates()[input.take() % all_rates().size()]);
        }
    }

    void write_feedback_section(Input& input)
    {
        std::vector<std::uint8_t> section(input.take() % 6);
        input.fill(section.data(), section.size());
        if (encoder_.format_version() > 1) {
            encoder_.write_feedback_section(section.data(), section.size());
        }
    }

private:
    static EncoderOptions sending_options(const Code& code, Input& input)
    {
        EncoderOptions options{input.take() % 8, input.one_in(2), !input.one_in(4), 8, 8};
        options.max_latency_s = input.take() % 2;
        options.clock = [now = 0.0]() mutable { return now += 0.25; };
        options.format_version = code.block_bits() == 1024 ? 3 : input.one_in(4) ? 1 : 2;
        if (options.format_version > 1) {
            options.stream_id = stream_id;
            options.interleave_frames = input.one_in(2) ? 1 : 1 + input.take() % 8;
        }
        return options;
    }

    bool has_packets_;
    FramedEncoder encoder_;
};

// Blocks that passed their CRC, with any content at all: positions, flags, padding, fragments.
void fuzz_payloads(Input& input)
{
    Reader reader;
    const DecoderOptions options = options_from(input);
    DecoderOutput output(reader, options.on_failure);
    const int version = 1 + input.take() % 2;
    Reassembler reassembler(FrameMode::of(small_code(), version), options, output);
    for (std::int64_t origin = 0; !input.empty(); origin += std::int64_t{100} * input.take()) {
        const unsigned action = input.take();
        std::vector<std::uint8_t> block(small_code().block_bits() / 8);
        input.fill(block.data(), block.size() - payload::crc_bytes);
        BlockReport report;
        report.converged = (action & 4U) != 0;
        report.chain = action >> 6U;
        if (const auto content = payload::read(version, block); content && action % 4 < 2) {
            reassembler.add_good(*content, report, {origin});
        } else if (action % 4 == 2) {
            reassembler.note_silence(action / 4 + 10);
        } else {
            for (unsigned i = 0; i <= (action & 0xF8U); ++i) {
                reassembler.add_failed(block.data(), block.size(), report, {origin});
            }
        }
    }
    reassembler.release();
}

Frame next_frame(Sender& sender, Input& input)
{
    const unsigned action = input.take();
    if (action % 16 == 1) {
        sender.change_rate(input);
    } else if (action % 16 == 3) {
        sender.write_feedback_section(input);
    } else if (action % 4 == 2) {
        sender.write(action / 4);
        sender.encoder().flush();
    }
    for (;; sender.write(std::max<std::size_t>(1, sender.encoder().wanted()))) {
        if (const Frame* frame = sender.encoder().next_frame()) {
            return *frame;
        }
    }
}

// Real frames of every kind under any code ID and header, cut, repeated and mixed with any floats.
void fuzz_frames(Input& input)
{
    Reader reader;
    const Code& code = code_from(input);
    const auto decoder = StreamDecoder::framed(code, {}, options_from(input), reader);
    Sender sender(code, input);
    for (int frames = 0; frames < 24 && !input.empty(); ++frames) {
        Frame frame = next_frame(sender, input);
        const unsigned action = input.take();
        if ((action & 1U) != 0) {
            // The words' code is linear, so this gives any other code ID or header.
            const word_code::Word change = word_code::encode(input.take<std::uint16_t>() / 2);
            std::uint8_t* const word = &frame.bits[((action & 8U) != 0 ? 1 : 2) * change.size()];
            std::transform(change.begin(), change.end(), word, word, std::bit_xor{});
        }
        std::vector<float> soft(frame.bits.size());
        std::transform(frame.bits.begin(), frame.bits.end(), soft.begin(),
                       [](std::uint8_t bit) { return bit != 0 ? 4.0F : -4.0F; });
        if ((action & 2U) != 0) {
            const std::size_t begin = input.take<std::uint16_t>() % soft.size();
            std::fill_n(&soft[begin], std::min(soft.size() - begin, std::size_t{5} * input.take()),
                        input.take<float>());
        }
        if ((action & 4U) != 0) {
            soft.resize(input.take<std::uint16_t>() % (6 * soft.size()));
        }
        for (std::size_t done = 0; done < soft.size();) {
            done += decoder->push(&soft[done], soft.size() - done);
        }
        if (action >= 0xF0) {
            decoder->finish();
        }
    }
    decoder->finish();
}

std::uint64_t number_from(Input& input)
{
    return input.take() < 0xF0 ? input.take<std::uint16_t>() : input.take<std::uint64_t>();
}

// Of version 1, for the sender's stream, or for another.
Receipt ack_from(Input& input)
{
    Receipt ack{number_from(input), static_cast<std::int64_t>(number_from(input)), {}};
    const unsigned bits = input.take();
    std::generate_n(std::back_inserter(ack.missing), bits >> 6U, [&] {
        return std::pair<std::uint64_t, std::uint64_t>{number_from(input), number_from(input)};
    });
    if (bits % 4 != 0) {
        ack.stream_id = Sender::stream_id + (bits % 4 == 1 ? 1 : 0);
        ack.delivered = number_from(input);
        ack.lost_until = number_from(input);
        ack.end_seen = (bits & 4U) != 0;
    }
    return ack;
}

// Whatever the feedback says, the stream comes to an end once it falls silent.
void fuzz_feedback(Input& input)
{
    const Code& code = code_from(input);
    Sender sender(code, input);
    FramedEncoder& encoder = sender.encoder();
    while (!input.empty()) {
        const unsigned action = input.take();
        if (action % 8 == 0) {
            sender.write(action / 4);
        } else if (action % 8 == 1) {
            action < 0xC0 ? encoder.flush() : sender.change_rate(input);
        } else if (action % 8 == 2) {
            encoder.feedback(Resync{static_cast<std::int64_t>(number_from(input)), 0});
        } else if (action % 8 == 3) {
            encoder.feedback(ack_from(input));
        } else if (action % 32 == 4) {
            sender.write_feedback_section(input);
        } else if (action % 32 == 12) {
            encoder.give_up_before(number_from(input));
        } else if (action % 32 == 20) {
            encoder.set_paused(action >= 0x80);
        } else {
            encoder.next_frame();
        }
    }
    encoder.set_paused(false);
    encoder.finish();
    for (int frames = 0; encoder.next_frame() != nullptr; ++frames) {
        require(frames < 100'000);
    }
    require(encoder.done());
}

} // namespace
} // namespace gr::sbcc

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    using namespace gr::sbcc;
    Input input(data, size);
    constexpr std::array targets{fuzz_payloads, fuzz_frames, fuzz_feedback};
    targets[input.take() % targets.size()](input);
    return 0;
}

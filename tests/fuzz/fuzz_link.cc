// SPDX-License-Identifier: GPL-3.0-or-later
// Fuzzes all that the link layer reads from the air or the return channel. Run tools/fuzz-link.
#include "link/frame_format.h"
#include "link/framed_encoder.h"
#include "link/reassembler.h"
#include "link/word_code.h"

#include <cstdlib>
#include <cstring>

namespace gr::sbcc {
namespace {

class Input {
public:
    Input(const std::uint8_t* data, std::size_t size) : data_(data), size_(size) {}

    bool empty() const { return size_ == 0; }

    void fill(void* target, std::size_t count)
    {
        count = std::min(count, size_);
        std::copy_n(data_, count, static_cast<std::uint8_t*>(target));
        data_ += count;
        size_ -= count;
    }

    template <typename T = std::uint8_t>
    T take()
    {
        T value{};
        fill(&value, sizeof value);
        return value;
    }

private:
    const std::uint8_t* data_;
    std::size_t size_;
};

void require(bool holds)
{
    if (!holds) {
        std::abort();
    }
}

// Reads every byte that it is given, so that the sanitizer sees a bad pointer or size.
class Reader final : public StreamDecoder::Listener {
    void on_piece(const Piece& piece) override
    {
        require(piece.size > 0 && piece.size <= std::size_t{1} << 28U);
        require(piece.kind != Piece::Kind::good || piece.data != nullptr);
        copy_.assign(piece.data, piece.data + (piece.data != nullptr ? piece.size : 0));
    }
    void on_packet(const std::vector<std::uint8_t>& packet) override { copy_ = packet; }
    void on_report(const BlockReport& report) override { require(report.index == reports_++); }
    void on_feedback(const Feedback& message) override
    {
        if (const auto* receipt = std::get_if<Receipt>(&message)) {
            require(receipt->missing.size() <= Receipt::max_missing);
            for (const auto& [begin, end] : receipt->missing) {
                require(begin < end && end <= receipt->received);
            }
        }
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

DecoderOptions options_from(Input& input)
{
    const unsigned bits = input.take();
    return {(bits & 1U) != 0 ? OnFailure::keep : OnFailure::drop, static_cast<int>(bits >> 5U),
            (bits & 2U) != 0, 1 + input.take()};
}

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

// Real frames under any header, cut, repeated and mixed with any floats.
void fuzz_frames(Input& input)
{
    Reader reader;
    const auto decoder = StreamDecoder::framed(small_code(), {}, options_from(input), reader);
    EncoderOptions sending;
    sending.chain_blocks = input.take() % 8;
    const int depth = input.take() % 8;
    sending.format_version = depth > 0 ? 2 : 1;
    sending.interleave_frames = std::max(1, depth);
    FramedEncoder encoder(small_code(), sending);
    for (int frames = 0; frames < 24 && !input.empty(); ++frames) {
        const std::vector<std::uint8_t> data(encoder.wanted());
        encoder.write(data.data(), data.size());
        Frame frame = *encoder.next_frame();
        const unsigned action = input.take();
        if ((action & 1U) != 0) {
            // The words' code is linear, so this gives any other code ID or header.
            const word_code::Word change = word_code::encode(input.take<std::uint16_t>() / 2);
            std::uint8_t* const word = &frame.bits[((action & 8U) != 0 ? 1 : 2) * change.size()];
            std::transform(change.begin(), change.end(), word, word, std::bit_xor{});
        }
        std::vector<float> soft(frame.bits.begin(), frame.bits.end());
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

// Whatever the feedback says, the stream comes to an end once it falls silent.
void fuzz_feedback(Input& input)
{
    const unsigned bits = input.take();
    FramedEncoder encoder(small_code(), {static_cast<int>(bits % 4), (bits & 4U) != 0, true, 8, 8});
    const auto number = [&] {
        return input.take() < 0xF0 ? input.take<std::uint16_t>() : input.take<std::uint64_t>();
    };
    while (!input.empty()) {
        const unsigned action = input.take();
        if (action % 8 == 0) {
            const std::vector<std::uint8_t> data(action / 4);
            encoder.write(data.data(), data.size());
        } else if (action % 8 == 1) {
            encoder.flush();
        } else if (action % 8 == 2) {
            encoder.feedback(Resync{static_cast<std::int64_t>(number()), 0});
        } else if (action % 8 == 3) {
            Receipt receipt{number(), static_cast<std::int64_t>(number()), {}};
            std::generate_n(std::back_inserter(receipt.missing), action / 64, [&] {
                return std::pair<std::uint64_t, std::uint64_t>{number(), number()};
            });
            encoder.feedback(receipt);
        } else {
            encoder.next_frame();
        }
    }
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

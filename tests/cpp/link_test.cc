// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/bit_planes.h"
#include "link/counters.h"
#include "link/framed_encoder.h"
#include "link/soft_ops.h"
#include "link/word_code.h"

#include "each_instruction_set.h"
#include "loopback.h"

#include <zlib.h>

#include <fstream>
#include <numeric>
#include <random>
#include <thread>

namespace gr::sbcc::testing {
namespace {

std::unique_ptr<StreamEncoder> encoder_of(const Code& code, const Bytes& data,
                                          const EncoderOptions& options = {})
{
    auto encoder = StreamEncoder::framed(code, options);
    encoder->write(data.data(), data.size());
    encoder->finish();
    return encoder;
}

Bytes bits_of(const Code& code, const Bytes& data)
{
    const auto encoder = encoder_of(code, data);
    Bytes bits;
    while (const Frame* frame = encoder->next_frame()) {
        bits.insert(bits.end(), frame->bits.begin(), frame->bits.end());
    }
    return bits;
}

void expect_transfer(const Code& code, double ebn0_db)
{
    const Bytes data = random_blocks(code, 4);
    Loopback link(code, ebn0_db);
    link.carry(*encoder_of(code, data));
    EXPECT_EQ(link.good, data);
}

TEST(SoftOps, CountsTheSignsThatDifferFromAPatternAtEveryPlace)
{
    std::mt19937 random(1);
    std::array<std::uint8_t, 2 * soft::pattern_bits> bits{};
    std::array<float, std::tuple_size_v<soft::Nibbles>> values{};
    std::generate(bits.begin(), bits.end(), [&] { return random() % 2; });
    std::generate(values.begin(), values.end(), [&] { return random() % 2; });
    // An odd place expects the second half of the bits.
    soft::SignPattern pattern{};
    for (std::size_t i = 0; i < soft::pattern_bits; ++i) {
        pattern[i / 4][0] |= bits[i] << i % 4;
        pattern[i / 4][1] |= bits[soft::pattern_bits + i] << i % 4;
        values[4 + i] = bits[i];
        values[255 + i] = 1 - bits[soft::pattern_bits + i];
    }
    on_each_instruction_set([&] {
        soft::Nibbles nibbles{};
        soft::Places counts{};
        soft::pack_signs(values.data(), 0.5F, nibbles);
        soft::add_differences(nibbles.data(), pattern, counts);
        for (std::size_t place = 0; place < counts.size(); ++place) {
            EXPECT_EQ(counts[place],
                      std::inner_product(&values[place], &values[place + soft::pattern_bits],
                                         &bits[place % 2 * soft::pattern_bits], 0, std::plus{},
                                         std::not_equal_to<float>{}));
        }
        for (const int words : {1, 2}) {
            soft::Places marks{};
            EXPECT_TRUE(soft::mark_few(counts, words * soft::pattern_bits, 0, 1, marks));
            EXPECT_EQ(std::count(marks.begin(), marks.end(), 1), 2);
            EXPECT_TRUE(marks[4] == 1 && marks[255] == 1);
            soft::add_differences(nibbles.data(), pattern, counts);
        }
    });
}

TEST(Format, IsTheSameOnEveryPlatform)
{
    std::ifstream file(SBCC_SAMPLES_DIR "/frames-v1.bits", std::ios::binary);
    const Bytes sample(std::istreambuf_iterator<char>(file), {});
    Bytes expected(8 * sample.size());
    unpack_bytes(sample.data(), sample.size(), expected.data());
    const std::string line = "Sparsely braided convolutional codes, frame format 1. ";
    const std::string text = line + line + line;
    EXPECT_EQ(bits_of(Code(512), {text.begin(), text.end()}), expected);

    for (const auto& [code, crc] :
         {std::pair{Code(), 1544496707U}, std::pair{Code(1001, Rate::one_half), 2663514471U},
          std::pair{Code(64000, Rate::two_thirds), 1759518792U}}) {
        const Bytes bits = bits_of(code, random_blocks(code, 3));
        EXPECT_EQ(crc32_z(0, bits.data(), bits.size()), crc) << code.block_bits();
    }
}

TEST(Format, WordsAreFarApartAndDecode)
{
    for (unsigned value = 1; value < 1U << word_code::value_bits; ++value) {
        const word_code::Word word = word_code::encode(value);
        ASSERT_GE(std::accumulate(word.begin(), word.end(), 0), 56) << value;
    }
    for (const unsigned value : {0U, 1U, 0x2ABCU, 0x7FFFU}) {
        const word_code::Word word = word_code::encode(value);
        std::array<float, word_code::length> soft{};
        for (int i = 0; i < word_code::length; ++i) {
            soft[i] = (word[i] != 0) != (i < 27) ? 1 : -1;
        }
        EXPECT_EQ(word_code::decode(soft.data()).value, value);
    }
}

TEST(Link, DecodesNearTheThresholdOnEachInstructionSet)
{
    on_each_instruction_set([] {
        expect_transfer(Code(), 0.1);
        expect_transfer(Code(1001, Rate::one_half), 1.6);
        expect_transfer(Code(8300, Rate::two_thirds), 1.7);
    });
}

TEST(Link, CountersWrapWithoutHarm)
{
    const Code code(512);
    const Bytes data = random_blocks(code, 150);
    const std::uint64_t wrap = std::uint64_t{1} << counters::offset_bits(2);
    // The offset wraps within the erased stretch; the chain number, in its header, twice.
    for (const std::uint64_t start : {wrap - 300, 16 * wrap - 300}) {
        EncoderOptions sending;
        sending.retransmit = true;
        sending.chain_blocks = 1;
        FramedEncoder encoder(code, sending, start);
        encoder.write(data.data(), data.size());
        encoder.finish();
        DecoderOptions receiving;
        receiving.retransmit = true;
        Loopback link(code, 3, receiving);
        link.carry(encoder, 15);
        EXPECT_EQ(link.good, data);
        EXPECT_EQ(link.summary().failed_blocks, 1);
        EXPECT_TRUE(link.summary().ended && encoder.confirmed());
    }
}

TEST(Link, RecoversABrokenChainAndItsPackets)
{
    const Code code(2048);
    const Bytes data = random_blocks(code, 30);
    EncoderOptions sending;
    sending.retransmit = true;
    const auto encoder = StreamEncoder::framed(code, sending);
    for (std::size_t start = 0; start < data.size(); start += 620) {
        encoder->write_packet(&data[start], 620);
    }
    encoder->finish();
    DecoderOptions receiving;
    receiving.retransmit = true;
    Loopback link(code, 0.8, receiving);
    link.carry(*encoder, 9);
    EXPECT_EQ(link.good, data);
    EXPECT_GT(link.summary().recovered_blocks, 0);
}

TEST(Threads, ShareOneStream)
{
    const Code code(24000);
    const Bytes data = random_blocks(code, 4);
    DecoderSettings settings;
    settings.threads = 3;
    Loopback link(code, 0.3, {}, settings);
    std::this_thread::sleep_for(std::chrono::milliseconds(5)); // so that the helpers are asleep
    link.carry(*encoder_of(code, data));
    EXPECT_EQ(link.good, data);
}

TEST(Threads, ShareOneCode)
{
    const Code code(2048);
    std::thread other(expect_transfer, code, 1.0);
    expect_transfer(code, 1.0);
    other.join();
}

} // namespace
} // namespace gr::sbcc::testing

// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/awgn.h"

#include "decoding/targets.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <cmath>
#include <vector>

namespace gr::sbcc {
namespace {

std::vector<float> noise(std::size_t count, NoiseKey key)
{
    const std::vector<std::uint8_t> bits(count);
    std::vector<float> received(count);
    bpsk_awgn(bits.data(), count, 0.0F, 1.0F, key, received.data());
    return received;
}

double correlation(const float* first, const float* second, std::size_t count)
{
    double sum = 0;
    for (std::size_t i = 0; i < count; ++i) {
        sum += static_cast<double>(first[i]) * second[i];
    }
    return sum / static_cast<double>(count);
}

TEST(Awgn, EveryInstructionSetGivesTheSameStream)
{
    constexpr std::size_t count = 100'003;
    const auto expected = noise(count, {7, 9});
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        const auto values = noise(count, {7, 9});
        hwy::SetSupportedTargetsForTest(0);
        for (std::size_t i = 0; i < count; ++i) {
            ASSERT_NEAR(values[i], expected[i], 1e-5) << hwy::TargetName(target) << " at " << i;
        }
    }
}

TEST(Awgn, AShortBlockIsTheStartOfALongOne)
{
    const auto whole = noise(100, {1, 2});
    for (std::size_t count = 0; count < whole.size(); ++count) {
        const auto start = noise(count, {1, 2});
        EXPECT_TRUE(std::equal(start.begin(), start.end(), whole.begin())) << count;
    }
}

TEST(Awgn, OneIsSentAsThePositiveAmplitude)
{
    std::vector<std::uint8_t> bits(77);
    for (std::size_t i = 0; i < bits.size(); i += 3) {
        bits[i] = 1;
    }
    std::vector<float> received(bits.size());
    bpsk_awgn(bits.data(), bits.size(), 3.0F, 0.5F, {1, 2}, received.data());
    const auto added = noise(bits.size(), {1, 2});
    for (std::size_t i = 0; i < bits.size(); ++i) {
        EXPECT_NEAR(received[i], (bits[i] != 0 ? 3.0F : -3.0F) + 0.5F * added[i], 1e-5) << i;
    }
}

TEST(Awgn, IsWhiteWithinAndAcrossKeys)
{
    constexpr std::size_t count = 200'000;
    constexpr std::size_t lags = 70;
    const double limit = 4.5 / std::sqrt(count);
    const auto values = noise(count + lags, {1, 1});
    EXPECT_NEAR(correlation(values.data(), values.data(), count), 1.0, std::sqrt(2.0) * limit);
    for (std::size_t lag = 1; lag < lags; ++lag) {
        EXPECT_NEAR(correlation(values.data(), values.data() + lag, count), 0.0, limit) << lag;
    }
    for (const NoiseKey key : {NoiseKey{1, 2}, NoiseKey{2, 1}, NoiseKey{0, 0}}) {
        EXPECT_NEAR(correlation(values.data(), noise(count, key).data(), count), 0.0, limit);
    }
}

} // namespace
} // namespace gr::sbcc

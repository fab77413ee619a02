// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/split_mix.h"
#include "decoding/bcjr.h"
#include "decoding/grid_ratios.h"
#include "decoding/ratio_ops.h"

#include "each_instruction_set.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

namespace gr::sbcc::testing {
namespace {

constexpr std::size_t rows = 5;
constexpr std::size_t lanes = Grid::lanes;
// Of u, v and p, and of the state bits s1 ^ s2 and s1.
constexpr std::size_t kinds = 5;
using Llrs = std::array<std::array<double, rows>, kinds>;

double llr_of(Ratio ratio)
{
    const std::uint32_t bits = std::uint32_t{ratio} << 16U;
    float value = 0;
    std::memcpy(&value, &bits, sizeof value);
    return std::log(value);
}

// Max-log reads a ratio's bits as its logarithm.
double linear_llr_of(Ratio ratio)
{
    return (ratio - unknown_ratio) * std::log(2.0) / ratio_steps_per_octave;
}

// The posterior LLRs of u, v and p, summed over every input of a trellis that starts at zero.
// If `is_max_log`, only the likeliest input for each value of a bit counts.
Llrs exhaustive_map(const Llrs& priors, bool is_max_log)
{
    std::array<Llrs, 2> sums{};
    for (unsigned inputs = 0; inputs < 1U << (2 * rows); ++inputs) {
        std::array<std::array<unsigned, rows + 2>, 3> bits{};
        auto& [u, v, p] = bits;
        double metric = 0;
        for (std::size_t k = 2; k < rows + 2; ++k) {
            u[k] = (inputs >> (2 * k - 4)) & 1U;
            v[k] = (inputs >> (2 * k - 3)) & 1U;
            p[k] = p[k - 1] ^ p[k - 2] ^ u[k] ^ v[k] ^ v[k - 2];
            metric += u[k] * priors[0][k - 2] + v[k] * priors[1][k - 2] + p[k] * priors[2][k - 2];
            const unsigned s1 = p[k] ^ p[k - 1] ^ v[k - 1];
            const unsigned s2 = p[k] ^ v[k];
            metric += (s1 ^ s2) * priors[3][k - 2] + s1 * priors[4][k - 2];
        }
        for (std::size_t i = 0; i < 3 * rows; ++i) {
            double& sum = sums[bits[i / rows][i % rows + 2]][i / rows][i % rows];
            sum = is_max_log ? std::max(sum, std::exp(metric)) : sum + std::exp(metric);
        }
    }
    Llrs posterior{};
    for (std::size_t i = 0; i < 3 * rows; ++i) {
        posterior[i / rows][i % rows] =
            std::log(sums[1][i / rows][i % rows] / sums[0][i / rows][i % rows]);
    }
    return posterior;
}

void expect_map(double largest_llr, bcjr::Algorithm algorithm, double tolerance,
                bool has_state_bits)
{
    SplitMix random(1);
    const std::array<std::uint32_t, rows> destinations{3 * lanes + 31, 0, 4 * lanes + 1,
                                                       2 * lanes + 16, lanes + 9};
    std::array<Ratios, kinds> priors;
    std::array<Ratios, kinds> messages;
    std::array<bcjr::Port<Ratio>, kinds> ports{};
    const std::size_t used = has_state_bits ? kinds : 3;
    for (std::size_t bit = 0; bit < used; ++bit) {
        std::vector<float> llrs(rows * lanes);
        for (float& llr : llrs) {
            llr = static_cast<float>(largest_llr * (random.below(2001) - 1000) / 1000);
        }
        priors[bit].resize(llrs.size());
        messages[bit].resize(llrs.size());
        llrs_to_ratios(llrs.data(), llrs.size(), priors[bit].data());
        ports[bit] = {priors[bit].data(), priors[bit].data(), messages[bit].data(),
                      destinations.data()};
    }
    std::vector<bcjr::StateRows> trace(rows);
    const bcjr::Pass<Ratio> pass{ports[0],
                                 ports[1],
                                 ports[2],
                                 nullptr,
                                 trace.data(),
                                 algorithm,
                                 {ports[3].channel, ports[4].channel}};
    bcjr::StateRows start{};
    bcjr::StateRows end{};
    for (int state = 0; state < bcjr::states; ++state) {
        start.weights[state].fill(bcjr::least_weight);
        end.weights[state].fill(unknown_ratio);
    }
    bcjr::StateRows unused{};
    bcjr::forward(pass, 0, rows, start, unused);
    bcjr::backward(pass, 0, rows, end);

    const bool is_max_log = algorithm == bcjr::Algorithm::max_log;
    const auto read = is_max_log ? linear_llr_of : llr_of;
    const double limit = llr_of(certain_one);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        Llrs given{};
        for (std::size_t i = 0; i < used * rows; ++i) {
            given[i / rows][i % rows] = read(priors[i / rows][i % rows * lanes + lane]);
        }
        const Llrs best = exhaustive_map(given, is_max_log);
        for (std::size_t i = 0; i < 3 * rows; ++i) {
            const std::size_t bit = i / rows;
            const std::size_t row = i % rows;
            const std::size_t slot =
                destinations[row] / lanes * lanes + (destinations[row] + lane) % lanes;
            EXPECT_NEAR(read(messages[bit][slot]), std::clamp(best[bit][row], -limit, limit),
                        tolerance);
        }
    }
}

void expect_map(double largest_llr, bcjr::Algorithm algorithm, double tolerance)
{
    expect_map(largest_llr, algorithm, tolerance, false);
    // Each step then rounds two more values.
    expect_map(largest_llr, algorithm, 2 * tolerance, true);
}

TEST(Kernel, IsExhaustiveMap)
{
    on_each_instruction_set([] {
        expect_map(2, bcjr::Algorithm::map, 0.025);
        expect_map(7, bcjr::Algorithm::map, 0.025);
    });
}

TEST(Kernel, MaxLogPassesAreExhaustiveMaxLog)
{
    on_each_instruction_set([] { expect_map(7, bcjr::Algorithm::max_log, 1e-6); });
}

// The messages on u, v and p, and the posterior, of one pass. The channel values are unknown.
template <typename Stored>
std::array<GridRatios, 4> outputs_of(const std::array<GridRatios, kinds>& priors,
                                     bcjr::Algorithm algorithm, bool has_state_bits)
{
    const std::size_t slots = priors[0].read<Stored>().size();
    const int count = static_cast<int>(slots / lanes);
    std::vector<std::uint32_t> destinations(count);
    for (int row = 0; row < count; ++row) {
        destinations[row] = (count - 1 - row) * lanes + row % lanes;
    }
    GridRatios unknown;
    unknown.resize(slots);
    std::array<GridRatios, 4> outputs{unknown, unknown, unknown, unknown};
    const auto prior = [&](int bit) { return priors[bit].read<Stored>().data(); };
    const auto port = [&](int bit) -> bcjr::Port<Stored> {
        return {prior(bit), unknown.read<Stored>().data(), outputs[bit].write<Stored>().data(),
                destinations.data()};
    };
    std::vector<bcjr::StateRowsOf<Stored>> trace(count);
    bcjr::Pass<Stored> pass{port(0),      port(1),  port(2), outputs[3].write<Stored>().data(),
                            trace.data(), algorithm};
    if (has_state_bits) {
        pass.state_bits = {prior(3), prior(4)};
    }
    bcjr::StateRows start{};
    for (auto& weights : start.weights) {
        weights.fill(bcjr::least_weight);
    }
    bcjr::StateRows middle = start;
    bcjr::StateRows end = start;
    bcjr::forward(pass, 0, count, start, middle);
    bcjr::backward(pass, 0, count, end);
    return outputs;
}

// Most priors are at their limits and contradict each other, which makes the largest sums.
void expect_offset_max_log(bool has_state_bits)
{
    SplitMix random(1);
    std::array<GridRatios, kinds> priors;
    for (GridRatios& prior : priors) {
        prior.resize(501 * lanes);
        for (CoarseRatio& ratio : prior.write<CoarseRatio>()) {
            ratio = static_cast<CoarseRatio>(
                std::clamp(random.below(121) - 60, -ratio_octaves, ratio_octaves));
        }
    }
    const auto fine = outputs_of<Ratio>(priors, bcjr::Algorithm::max_log, has_state_bits);
    const auto coarse =
        outputs_of<CoarseRatio>(priors, bcjr::Algorithm::coarse_max_log, has_state_bits);
    const auto offset = [](int extrinsic) { return extrinsic - std::clamp(extrinsic, -1, 1); };
    for (std::size_t slot = 0; slot < priors[0].read<Ratio>().size(); ++slot) {
        const auto at = [slot](const GridRatios& ratios) -> int {
            return ratios.read<CoarseRatio>()[slot];
        };
        ASSERT_EQ(at(coarse[3]) - at(priors[0]), offset(at(fine[3]) - at(priors[0])));
        for (int bit = 0; bit < 3; ++bit) {
            const bool is_limited = std::abs(at(fine[bit])) == ratio_octaves;
            ASSERT_EQ(is_limited && at(coarse[bit]) == at(fine[bit]) ? offset(at(coarse[bit]))
                                                                     : at(coarse[bit]),
                      offset(at(fine[bit])));
        }
    }
}

TEST(Kernel, CoarsePassesAreOffsetMaxLogAndDoNotOverflow)
{
    on_each_instruction_set([] {
        expect_offset_max_log(false);
        expect_offset_max_log(true);
    });
}

TEST(Kernel, RoundsRatiosToTheNearestOctave)
{
    on_each_instruction_set([] {
        GridRatios ratios;
        ratios.resize(certain_one - certain_zero);
        Ratios& fine = ratios.write<Ratio>();
        std::iota(fine.begin(), fine.end(), certain_zero);
        for (std::size_t i = 0; i < fine.size(); ++i) {
            ASSERT_NEAR(ratios.read<CoarseRatio>()[i], llr_of(fine[i]) / std::log(2.0), 0.501);
        }
    });
}

TEST(Kernel, SumsCoarsePosteriorsLikeFineOnes)
{
    on_each_instruction_set([] {
        for (const int octaves : {0, 4, -5, 30, -80}) {
            GridRatios ratios;
            ratios.resize(2 * lanes);
            CoarseRatios& coarse = ratios.write<CoarseRatio>();
            for (std::size_t i = 0; i < coarse.size(); ++i) {
                coarse[i] =
                    static_cast<CoarseRatio>(octaves - octaves * static_cast<int>(i % 4) / 16);
            }
            const PosteriorSums fine = sum_posterior(ratios.read<Ratio>());
            EXPECT_NEAR(sum_posterior(coarse).magnitude, fine.magnitude, 0.01);
            EXPECT_NEAR(sum_posterior(coarse).errors, fine.errors, 0.07 * fine.errors);
        }
    });
}

TEST(Kernel, ApproximatePassesAreNearExhaustiveMap)
{
    on_each_instruction_set([] {
        expect_map(2, bcjr::Algorithm::approximate_map, 0.2);
        expect_map(7, bcjr::Algorithm::approximate_map, 0.25);
    });
}

TEST(Kernel, StoresLlrsClosely)
{
    on_each_instruction_set([] {
        std::vector<float> llrs{NAN, INFINITY, -INFINITY, 0};
        for (int i = -1380; i <= 1380; ++i) {
            llrs.push_back(static_cast<float>(i) / 100);
        }
        Ratios ratios(llrs.size());
        llrs_to_ratios(llrs.data(), llrs.size(), ratios.data());
        EXPECT_EQ(Ratios(&ratios[0], &ratios[4]),
                  Ratios({unknown_ratio, certain_one, certain_zero, unknown_ratio}));
        for (std::size_t i = 4; i < llrs.size(); ++i) {
            EXPECT_NEAR(llr_of(ratios[i]), llrs[i], 0.008);
        }
    });
}

} // namespace
} // namespace gr::sbcc::testing

// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/ratio_ops.h"

#include "decoding/targets.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoding/ratio_ops.cc"
#include <hwy/foreach_target.h>

#include "decoding/ratio_vectors-inl.h"
#include "decoding/scatter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::HWY_NAMESPACE {
namespace {

constexpr float ln2 = 0.69314718F;
// A float's bits are its logarithm but for the mantissa m, where log2(1 + m) ≈ m + bend · m (1 -
// m).
constexpr float bend = 0.3431F;

HWY_INLINE Floats all(float value)
{
    return hn::Set(as_floats, value);
}

HWY_INLINE Floats bulge(Floats fraction)
{
    return hn::NegMulAdd(fraction, fraction, fraction);
}

// Leaves each ratio in the low half of its LLR's lane.
HWY_INLINE Packed to_ratios(const float* llrs)
{
    prefetch_after(llrs);
    const Floats llr = hn::LoadU(as_floats, llrs);
    const Floats octaves =
        hn::Clamp(hn::IfThenElseZero(hn::Eq(llr, llr), hn::Mul(llr, all(1 / ln2))),
                  all(-ratio_octaves), all(ratio_octaves));
    const Floats fraction = hn::Sub(octaves, hn::Floor(octaves));
    const Floats steps = hn::MulAdd(hn::NegMulAdd(all(bend), bulge(fraction), octaves),
                                    all(ratio_steps_per_octave), all(unknown_ratio));
    // From 2^23 up, the low bits of a float count whole numbers.
    return hn::BitCast(as_ratios, hn::Add(steps, all(0x1p23F)));
}

HWY_INLINE void store_ratios(const float* llrs, Ratio* ratios)
{
    hn::StoreU(hn::ConcatEven(as_ratios, to_ratios(llrs + float_lanes), to_ratios(llrs)), as_ratios,
               ratios);
}

void run_llrs_to_ratios(const float* llrs, std::size_t count, Ratio* ratios)
{
    std::size_t i = 0;
    for (; i + packed_lanes <= count; i += packed_lanes) {
        store_ratios(llrs + i, ratios + i);
    }
    std::array<float, packed_lanes> last_llrs{};
    std::array<Ratio, packed_lanes> last_ratios{};
    std::copy(llrs + i, llrs + count, last_llrs.begin());
    store_ratios(last_llrs.data(), last_ratios.data());
    std::copy_n(last_ratios.begin(), count - i, ratios + i);
}

void run_transpose(const Grid& grid, const Ratio* ordered, Ratio* slots)
{
    constexpr std::size_t side = 8;
    const hn::Full128<Ratio> tile;
    using Line = hn::Vec<decltype(tile)>;
    const std::size_t rows = grid.rows;
    for (std::size_t next = 0; next < rows; next += side) {
        const std::size_t row = std::min(next, rows - side); // the last tile may overlap
        for (std::size_t lane = 0; lane < Grid::lanes; lane += side) {
            Line lines[side]; // GCC cannot compile a std::array of NEON vectors
            for (std::size_t i = 0; i < side; ++i) {
                lines[i] = hn::LoadU(tile, ordered + (lane + i) * rows + row);
            }
            for (int round = 0; round < 3; ++round) { // three perfect shuffles transpose 8 × 8
                Line mixed[side];
                for (std::size_t i = 0; i < side / 2; ++i) {
                    mixed[2 * i] = hn::InterleaveLower(tile, lines[i], lines[i + side / 2]);
                    mixed[2 * i + 1] = hn::InterleaveUpper(tile, lines[i], lines[i + side / 2]);
                }
                for (std::size_t i = 0; i < side; ++i) {
                    lines[i] = mixed[i];
                }
            }
            for (std::size_t i = 0; i < side; ++i) {
                hn::Store(lines[i], tile, slots + (row + i) * Grid::lanes + lane);
            }
        }
    }
}

void run_scatter_rows(const Ratio* from, const std::vector<std::uint32_t>& row_destinations,
                      Ratio* to)
{
    const std::uint32_t* destinations = row_destinations.data();
    Scatter scatter;
    for (std::size_t top = 0; top < row_destinations.size(); top += batch_rows) {
        const std::size_t end = std::min(top + batch_rows, row_destinations.size());
        for (std::size_t row = top; row < end; ++row) {
            for (std::size_t lane = 0; lane < Grid::lanes; lane += packed_lanes) {
                scatter.put(hn::Load(as_ratios, from + row * Grid::lanes + lane), row, lane,
                            destinations, to);
            }
        }
        scatter.flush(top, end, destinations, to);
    }
}

HWY_INLINE Floats error_probability(Floats ratio)
{
    return hn::Mul(hn::Min(ratio, all(1)), hn::ApproximateReciprocal(hn::Add(ratio, all(1))));
}

PosteriorSums run_sum_posterior(const Ratios& posterior)
{
    auto steps = hn::Zero(as_words); // 2^14 steps for each of 2^18 bits fit in two or more lanes
    Floats even_errors = all(0);
    Floats odd_errors = all(0);
    for (std::size_t i = 0; i < posterior.size(); i += packed_lanes) {
        const Packed ratios = hn::Load(as_ratios, &posterior[i]);
        const auto distance = hn::BitCast(
            as_words,
            hn::Abs(hn::Sub(hn::BitCast(as_shorts, ratios), hn::Set(as_shorts, unknown_ratio))));
        steps = hn::Add(steps, hn::Add(hn::ShiftRight<16>(distance),
                                       hn::And(distance, hn::Set(as_words, 0xFFFFU))));
        even_errors = hn::Add(even_errors, error_probability(unpack<0>(ratios)));
        odd_errors = hn::Add(odd_errors, error_probability(unpack<1>(ratios)));
    }
    return {total(hn::ConvertTo(as_floats, hn::BitCast(as_ints, steps))) * ln2 /
                ratio_steps_per_octave,
            total(hn::Add(even_errors, odd_errors))};
}

void run_decide_rows(const Ratios& posterior, RowWords& words)
{
    for (std::size_t row = 0; row < words.size(); ++row) {
        std::array<std::uint8_t, Grid::lanes / 8 + 8> bytes; // StoreMaskBits may write eight
        for (std::size_t lane = 0; lane < Grid::lanes; lane += packed_lanes) {
            const Packed ratios = hn::Load(as_ratios, &posterior[row * Grid::lanes + lane]);
            const auto ones =
                hn::Gt(hn::BitCast(as_shorts, ratios), hn::Set(as_shorts, unknown_ratio));
            hn::StoreMaskBits(as_shorts, ones, &bytes[lane / 8]);
        }
        std::memcpy(&words[row], bytes.data(), sizeof words[row]);
    }
}

// The log2 of `ratio`, negated where `posterior` decides for 0.
HWY_INLINE Floats agreement(Floats ratio, Floats posterior)
{
    const Floats linear = hn::MulAdd(hn::ConvertTo(as_floats, hn::BitCast(as_ints, ratio)),
                                     all(1.0F / (1U << 23U)), all(-127));
    const Floats octaves = hn::MulAdd(all(bend), bulge(hn::Sub(linear, hn::Floor(linear))), linear);
    return hn::IfThenElse(hn::Gt(posterior, all(1)), octaves, hn::Neg(octaves));
}

ChannelSums run_sum_channel(const Ratios& channel, const Ratios& posterior)
{
    Floats sum = all(0);
    Floats squares = all(0);
    for (std::size_t i = 0; i < channel.size(); i += packed_lanes) {
        const Packed received = hn::Load(as_ratios, &channel[i]);
        const Packed decided = hn::Load(as_ratios, &posterior[i]);
        const Floats even = agreement(unpack<0>(received), unpack<0>(decided));
        const Floats odd = agreement(unpack<1>(received), unpack<1>(decided));
        sum = hn::Add(sum, hn::Add(even, odd));
        squares = hn::Add(squares, hn::MulAdd(even, even, hn::Mul(odd, odd)));
    }
    return {total(sum) * ln2, total(squares) * ln2 * ln2};
}

} // namespace
} // namespace gr::sbcc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc {

HWY_EXPORT(run_llrs_to_ratios);
HWY_EXPORT(run_transpose);
HWY_EXPORT(run_scatter_rows);
HWY_EXPORT(run_sum_posterior);
HWY_EXPORT(run_decide_rows);
HWY_EXPORT(run_sum_channel);

void llrs_to_ratios(const float* llrs, std::size_t count, Ratio* ratios)
{
    HWY_DYNAMIC_DISPATCH(run_llrs_to_ratios)(llrs, count, ratios);
}

void transpose_to_grid(const Grid& grid, const Ratio* ordered, Ratio* slots)
{
    HWY_DYNAMIC_DISPATCH(run_transpose)(grid, ordered, slots);
}

void interleave_ratios(const GridInterleaver& interleaver, const GridInterleaver& inverse,
                       const Ratio* from, Ratio* to)
{
    if (interleaver.rotates) {
        HWY_DYNAMIC_DISPATCH(run_scatter_rows)(from, inverse.sources, to);
        return;
    }
    for (const std::uint32_t slot : interleaver.sources) {
        *to++ = from[slot];
    }
}

PosteriorSums sum_posterior(const Ratios& posterior)
{
    return HWY_DYNAMIC_DISPATCH(run_sum_posterior)(posterior);
}

void decide_rows(const Ratios& posterior, RowWords& words)
{
    words.resize(posterior.size() / Grid::lanes);
    HWY_DYNAMIC_DISPATCH(run_decide_rows)(posterior, words);
}

ChannelSums sum_channel(const Ratios& channel, const Ratios& posterior)
{
    return HWY_DYNAMIC_DISPATCH(run_sum_channel)(channel, posterior);
}

} // namespace gr::sbcc
#endif

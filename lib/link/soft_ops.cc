// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/soft_ops.h"

#include "decoding/targets.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/soft_ops.cc"
#include <hwy/foreach_target.h>

#include "decoding/ratio_vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::HWY_NAMESPACE {
namespace {

// Calls `work` with whole vectors, and then with single lanes for what is left.
template <typename Work>
HWY_INLINE void for_each_vector(std::size_t count, Work work)
{
    std::size_t i = 0;
    for (; i + float_lanes <= count; i += float_lanes) {
        work(as_floats, i);
    }
    for (; i < count; ++i) {
        work(hn::CappedTag<float, 1>(), i);
    }
}

soft::Moments measure_any(const float* values, std::size_t count)
{
    const Floats one = hn::Set(as_floats, 1.0F);
    Floats finite = hn::Zero(as_floats);
    Floats nonzero = finite;
    Floats sum = finite;
    Floats squares = finite;
    const auto add = [&](Floats value) HWY_ATTR {
        const auto is_finite = hn::Lt(hn::Abs(value), hn::Set(as_floats, soft::largest));
        const Floats kept = hn::IfThenElseZero(is_finite, value);
        finite = hn::Add(finite, hn::IfThenElseZero(is_finite, one));
        nonzero = hn::Add(nonzero, hn::IfThenZeroElse(hn::Eq(kept, hn::Zero(as_floats)), one));
        sum = hn::Add(sum, kept);
        squares = hn::Add(squares, hn::Mul(kept, kept));
    };
    std::size_t i = 0;
    for (; i + float_lanes <= count; i += float_lanes) {
        add(hn::LoadU(as_floats, values + i));
    }
    if (i < count) {
        std::array<float, float_lanes> rest;
        std::fill(std::copy(values + i, values + count, rest.begin()), rest.end(), soft::largest);
        add(hn::LoadU(as_floats, rest.data()));
    }
    return {total(finite), total(nonzero), total(sum), total(squares)};
}

// Nearly always every value is finite and none is 0, which takes half the work to find out.
soft::Moments run_measure(const float* values, std::size_t count)
{
    if (count % float_lanes != 0) {
        return measure_any(values, count);
    }
    Floats least = hn::Set(as_floats, 1.0F);
    Floats sum = hn::Zero(as_floats);
    Floats squares = sum;
    for (std::size_t i = 0; i < count; i += float_lanes) {
        prefetch_after(values + i);
        const Floats value = hn::LoadU(as_floats, values + i);
        const Floats square = hn::Mul(value, value);
        least = hn::Min(least, square);
        sum = hn::Add(sum, value);
        squares = hn::Add(squares, square);
    }
    const auto all = static_cast<float>(count);
    const soft::Moments moments{all, all, total(sum), total(squares)};
    const bool is_plain = moments.squares < soft::largest * soft::largest &&
                          hn::AllFalse(as_floats, hn::Eq(least, hn::Zero(as_floats)));
    return is_plain ? moments : measure_any(values, count);
}

void run_rescale(const float* values, const std::uint8_t* flips, std::size_t count,
                 soft::Scaling scaling, float* out)
{
    for_each_vector(count, [=](auto floats, std::size_t i) HWY_ATTR {
        const hn::RebindToUnsigned<decltype(floats)> words;
        const hn::Rebind<std::uint8_t, decltype(floats)> bytes;
        const auto value = hn::LoadU(floats, values + i);
        const auto scaled =
            hn::Mul(hn::Sub(value, hn::Set(floats, scaling.offset)), hn::Set(floats, scaling.gain));
        const auto clipped =
            hn::Clamp(hn::IfThenElseZero(hn::Eq(value, value), scaled),
                      hn::Set(floats, -scaling.limit), hn::Set(floats, scaling.limit));
        const auto sign = hn::ShiftLeft<31>(hn::PromoteTo(words, hn::LoadU(bytes, flips + i)));
        hn::StoreU(hn::Xor(clipped, hn::BitCast(floats, sign)), floats, out + i);
    });
}

alignas(16) constexpr auto nibble_distances = [] {
    std::array<std::array<std::uint8_t, 16>, 16> distances{};
    for (unsigned pair = 0; pair < 256; ++pair) {
        distances[pair / 16][pair % 16] = __builtin_popcount((pair / 16) ^ (pair % 16));
    }
    return distances;
}();

// Four signs make a nibble, and a table gives its distance from the pattern's.
void run_count_differences(const float* values, float offset, const std::uint8_t* pattern,
                           std::uint8_t* counts)
{
    const hn::ScalableTag<std::uint8_t> bytes;
    constexpr std::size_t lanes = hn::MaxLanes(bytes);
    constexpr std::size_t count = soft::search_places + soft::pattern_bits;
    HWY_ALIGN std::array<std::uint8_t, count + 3> signs;
    HWY_ALIGN std::array<std::uint8_t, count> nibbles;
    for (std::size_t i = 0; i < count; ++i) {
        signs[i] = values[i] > offset ? 1 : 0;
    }
    std::fill(signs.begin() + count, signs.end(), 0);
    for (std::size_t i = 0; i < count; i += lanes) {
        auto nibble = hn::LoadU(bytes, &signs[i + 3]);
        for (std::size_t k = 3; k-- > 0;) {
            nibble = hn::Add(hn::Add(nibble, nibble), hn::LoadU(bytes, &signs[i + k]));
        }
        hn::Store(nibble, bytes, &nibbles[i]);
    }
    constexpr std::size_t side_by_side = 4;
    for (std::size_t place = 0; place < soft::search_places; place += side_by_side * lanes) {
        // GCC cannot compile a std::array of NEON vectors.
        hn::Vec<decltype(bytes)> sums[side_by_side];
        for (auto& sum : sums) {
            sum = hn::Zero(bytes);
        }
        for (std::size_t bit = 0; bit < soft::pattern_bits; bit += 4) {
            const unsigned expected =
                pattern[bit] + 2 * pattern[bit + 1] + 4 * pattern[bit + 2] + 8 * pattern[bit + 3];
            const auto distances = hn::LoadDup128(bytes, nibble_distances[expected].data());
            for (std::size_t k = 0; k < side_by_side; ++k) {
                const auto seen = hn::LoadU(bytes, &nibbles[place + k * lanes + bit]);
                sums[k] = hn::Add(sums[k], hn::TableLookupBytes(distances, seen));
            }
        }
        for (std::size_t k = 0; k < side_by_side; ++k) {
            hn::StoreU(sums[k], bytes, counts + place + k * lanes);
        }
    }
}

} // namespace
} // namespace gr::sbcc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc {

HWY_EXPORT(run_measure);
HWY_EXPORT(run_rescale);
HWY_EXPORT(run_count_differences);

soft::Moments soft::measure(const float* values, std::size_t count)
{
    return HWY_DYNAMIC_DISPATCH(run_measure)(values, count);
}

void soft::rescale(const float* values, const std::uint8_t* flips, std::size_t count,
                   Scaling scaling, float* out)
{
    HWY_DYNAMIC_DISPATCH(run_rescale)(values, flips, count, scaling, out);
}

void soft::count_differences(const float* values, float offset, const std::uint8_t* pattern,
                             std::uint8_t* counts)
{
    HWY_DYNAMIC_DISPATCH(run_count_differences)(values, offset, pattern, counts);
}

} // namespace gr::sbcc
#endif

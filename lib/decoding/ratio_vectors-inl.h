// SPDX-License-Identifier: GPL-3.0-or-later
// Vectors of stored ratios, and the two float vectors that each of them stands for.
// Highway includes this file once for each instruction set, hence the toggling guard.
#if defined(SBCC_RATIO_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SBCC_RATIO_VECTORS_INL_H
#undef SBCC_RATIO_VECTORS_INL_H
#else
#define SBCC_RATIO_VECTORS_INL_H
#endif

#include "code/grid.h"
#include "decoding/ratio.h"

#include <hwy/cache_control.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::Vec<hn::ScalableTag<float>>;
using Packed = hn::Vec<hn::ScalableTag<Ratio>>;
constexpr hn::ScalableTag<float> as_floats;
constexpr hn::ScalableTag<std::int32_t> as_ints;
constexpr hn::ScalableTag<std::uint32_t> as_words;
constexpr hn::ScalableTag<std::int16_t> as_shorts;
constexpr hn::ScalableTag<Ratio> as_ratios;
constexpr std::size_t float_lanes = hn::MaxLanes(as_floats);
constexpr std::size_t packed_lanes = hn::MaxLanes(as_ratios);

/// As much of one row of a grid as a vector holds. `Stored` is Ratio or CoarseRatio.
template <typename Stored>
using RowTag = hn::CappedTag<Stored, Grid::lanes>;
template <typename Stored>
using RowPart = hn::Vec<RowTag<Stored>>;
template <typename Stored>
constexpr std::size_t part_lanes = hn::MaxLanes(RowTag<Stored>());
constexpr RowTag<CoarseRatio> as_coarse;

HWY_INLINE float total(Floats x)
{
    return hn::GetLane(hn::SumOfLanes(as_floats, x));
}

/// Soft bits come from main memory or another core, and the CPU's own prefetching stops at each
/// page. The address is a mere hint, so it may lie past their end.
HWY_INLINE void prefetch_after(const float* soft)
{
    constexpr std::uintptr_t page_bytes = 4096;
    const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(soft) + page_bytes;
    hwy::Prefetch(reinterpret_cast<const float*>(address)); // NOLINT(performance-no-int-to-ptr)
}

/// The even (0) or odd (1) lanes as floats. Neither needs a shuffle.
template <int parity>
HWY_INLINE Floats unpack(Packed packed)
{
    const auto words = hn::BitCast(as_words, packed);
    if constexpr (parity == 0) {
        return hn::BitCast(as_floats, hn::ShiftLeft<16>(words));
    } else {
        return hn::BitCast(as_floats, hn::And(words, hn::Set(as_words, 0xFFFF0000U)));
    }
}

/// Rounds down, which shifts an LLR by 0.003 on average.
HWY_INLINE Packed pack(Floats even, Floats odd)
{
    const auto low = hn::ShiftRight<16>(hn::BitCast(as_words, even));
    return hn::OddEven(hn::BitCast(as_ratios, odd), hn::BitCast(as_ratios, low));
}

} // namespace gr::sbcc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

// SPDX-License-Identifier: GPL-3.0-or-later
// What the modem's kernels share. Highway includes it once for each instruction set.
#if defined(SBCC_MODEM_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SBCC_MODEM_VECTORS_INL_H
#undef SBCC_MODEM_VECTORS_INL_H
#else
#define SBCC_MODEM_VECTORS_INL_H
#endif

#include "modem/samples.h"

#include <hwy/highway.h>

#include <algorithm>
#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, tap_multiple>;
using Vector = hn::Vec<Floats>;
constexpr Floats floats;
constexpr std::size_t lanes = hn::MaxLanes(floats);

/// Sums and oscillators start afresh this often, before float32 rounding can build up.
constexpr std::size_t stretch = 2048;

HWY_INLINE void store_some(Vector values, float* destination, std::size_t left)
{
    if (HWY_LIKELY(left >= lanes)) {
        hn::StoreU(values, floats, destination);
    } else {
        std::array<float, tap_multiple> padded{};
        hn::StoreU(values, floats, padded.data());
        std::copy_n(padded.begin(), left, destination);
    }
}

HWY_INLINE float total(Vector values)
{
    return hn::GetLane(hn::SumOfLanes(floats, values));
}

/// The sums of neighbouring lanes: those of `first`, and then those of `second`.
HWY_INLINE Vector add_neighbours(Vector first, Vector second)
{
    return hn::Add(hn::ConcatEven(floats, second, first), hn::ConcatOdd(floats, second, first));
}

HWY_INLINE Vector power(Vector real, Vector imag)
{
    return hn::MulAdd(real, real, hn::Mul(imag, imag));
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

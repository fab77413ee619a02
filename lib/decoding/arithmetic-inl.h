// SPDX-License-Identifier: GPL-3.0-or-later
// The two arithmetics in which the BCJR recursions can run. Both read and write stored ratios.
// Highway includes this file once for each instruction set, hence the toggling guard.
#if defined(SBCC_ARITHMETIC_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SBCC_ARITHMETIC_INL_H
#undef SBCC_ARITHMETIC_INL_H
#else
#define SBCC_ARITHMETIC_INL_H
#endif

#include "decoding/ratio_vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::HWY_NAMESPACE {

/// Exact MAP, on likelihood ratios as floats. A vector of stored ratios makes two of these.
struct Exact {
    using Value = Floats;
    static constexpr int parts = 2;

    static HWY_INLINE Value read(Packed packed, int part)
    {
        return part == 0 ? unpack<0>(packed) : unpack<1>(packed);
    }
    static HWY_INLINE Packed write(Value first, Value last) { return pack(first, last); }

    static HWY_INLINE Value one() { return hn::Set(as_floats, 1.0F); }
    static HWY_INLINE Value plus(Value a, Value b) { return hn::Add(a, b); }
    static HWY_INLINE Value times(Value a, Value b) { return hn::Mul(a, b); }
    static HWY_INLINE Value times_plus(Value a, Value b, Value c) { return hn::MulAdd(a, b, c); }
    static HWY_INLINE Value over(Value a, Value b)
    {
        return hn::Mul(a, hn::ApproximateReciprocal(b));
    }
};

/// Max-log, in 16-bit integers: faster, and nearly exact where the bits are nearly sure.
/// A stored ratio, read as an integer, is its own logarithm to within an LLR of 0.06.
struct MaxLog {
    using Value = hn::Vec<decltype(as_shorts)>;
    static constexpr int parts = 1;

    static HWY_INLINE Value read(Packed packed, int /*part*/)
    {
        return hn::Sub(hn::BitCast(as_shorts, packed), hn::Set(as_shorts, unknown_ratio));
    }
    static HWY_INLINE Packed write(Value first, Value /*last*/)
    {
        return hn::BitCast(as_ratios, hn::Add(first, hn::Set(as_shorts, unknown_ratio)));
    }

    static HWY_INLINE Value one() { return hn::Zero(as_shorts); }
    static HWY_INLINE Value plus(Value a, Value b) { return hn::Max(a, b); }
    static HWY_INLINE Value times(Value a, Value b) { return hn::Add(a, b); }
    static HWY_INLINE Value times_plus(Value a, Value b, Value c) { return plus(times(a, b), c); }
    static HWY_INLINE Value over(Value a, Value b) { return hn::Sub(a, b); }
};

} // namespace gr::sbcc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

// SPDX-License-Identifier: GPL-3.0-or-later
// The arithmetics in which the BCJR recursions can run. Each reads and writes `Stored` ratios.
// Highway includes this file once for each instruction set, hence the toggling guard.
#if defined(SBCC_ARITHMETIC_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SBCC_ARITHMETIC_INL_H
#undef SBCC_ARITHMETIC_INL_H
#else
#define SBCC_ARITHMETIC_INL_H
#endif

#include "decoding/bcjr.h"
#include "decoding/ratio_vectors-inl.h"

#include <type_traits>

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::HWY_NAMESPACE {

/// What the arithmetics on 16-bit ratios share.
struct OnRatios {
    using Stored = Ratio;
    static constexpr RowTag<Ratio> as_stored{};

    static HWY_INLINE Packed least_weight() { return hn::Set(as_ratios, bcjr::least_weight); }
    static HWY_INLINE Packed limited(Packed message)
    {
        return hn::BitCast(as_ratios, hn::Clamp(hn::BitCast(as_shorts, message),
                                                hn::Set(as_shorts, certain_zero),
                                                hn::Set(as_shorts, certain_one)));
    }
};

/// Exact MAP, on likelihood ratios as floats. A vector of stored ratios makes two of these.
struct Map : OnRatios {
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

    /// A quotient that is good only for write_product().
    static HWY_INLINE Value extrinsic(Value ones, Value zeros) { return over(ones, zeros); }
    static HWY_INLINE Packed write_product(Value first, Value last, Packed factor)
    {
        return write(times(first, read(factor, 0)), times(last, read(factor, 1)));
    }
};

/// MAP with a third fewer multiplications. A float's bits, read as an integer, are its logarithm to
/// within an LLR of 0.06, so this divides by subtracting them.
struct ApproximateMap : Map {
    /// An odd lane needs no masking: its neighbour only fills the bits that were cut off.
    static HWY_INLINE Value read(Packed packed, int part)
    {
        return part == 0 ? unpack<0>(packed) : hn::BitCast(as_floats, packed);
    }

    static HWY_INLINE Value over(Value a, Value b) { return extrinsic(a, extrinsic(b, one())); }

    static HWY_INLINE Value extrinsic(Value ones, Value zeros)
    {
        return hn::BitCast(as_floats,
                           hn::Sub(hn::BitCast(as_words, ones), hn::BitCast(as_words, zeros)));
    }
    static HWY_INLINE Packed write_product(Value first, Value last, Packed factor)
    {
        return hn::Add(pack(first, last), factor);
    }
};

/// Max-log, in 16-bit integers that are read as logarithms in the same way: faster still, and
/// nearly exact where the LLRs are large.
struct MaxLog : OnRatios {
    using Value = hn::Vec<decltype(as_shorts)>;
    static constexpr int parts = 1;

    static HWY_INLINE Value read(Packed packed, int /*part*/)
    {
        return hn::Sub(hn::BitCast(as_shorts, packed), hn::Set(as_shorts, unknown_ratio));
    }
    static HWY_INLINE Packed write(Value first, Value last)
    {
        return write_product(first, last, hn::Set(as_ratios, unknown_ratio));
    }

    static HWY_INLINE Value one() { return hn::Zero(as_shorts); }
    static HWY_INLINE Value plus(Value a, Value b) { return hn::Max(a, b); }
    static HWY_INLINE Value times(Value a, Value b) { return hn::Add(a, b); }
    static HWY_INLINE Value times_plus(Value a, Value b, Value c) { return plus(times(a, b), c); }
    static HWY_INLINE Value over(Value a, Value b) { return hn::Sub(a, b); }

    static HWY_INLINE Value extrinsic(Value ones, Value zeros) { return over(ones, zeros); }
    static HWY_INLINE Packed write_product(Value first, Value /*last*/, Packed factor)
    {
        return hn::Add(hn::BitCast(as_ratios, first), factor);
    }
};

/// Max-log on coarse ratios. No sum leaves the range of a byte, for the reason that no product
/// leaves that of a float. A vector holds at most this many `rows` of a grid.
template <std::size_t rows>
struct CoarseMaxLog {
    using Stored = CoarseRatio;
    static constexpr hn::CappedTag<CoarseRatio, rows * Grid::lanes> as_stored{};
    using Value = hn::Vec<std::remove_const_t<decltype(as_stored)>>;
    static constexpr int parts = 1;

    static HWY_INLINE Value least_weight() { return hn::Set(as_stored, -2 * ratio_octaves); }
    static HWY_INLINE Value limited(Value message)
    {
        return hn::Clamp(message, hn::Set(as_stored, -ratio_octaves),
                         hn::Set(as_stored, ratio_octaves));
    }

    static HWY_INLINE Value read(Value stored, int /*part*/) { return stored; }
    static HWY_INLINE Value write(Value first, Value /*last*/) { return first; }

    static HWY_INLINE Value one() { return hn::Zero(as_stored); }
    static HWY_INLINE Value plus(Value a, Value b) { return hn::Max(a, b); }
    static HWY_INLINE Value times(Value a, Value b) { return hn::Add(a, b); }
    static HWY_INLINE Value times_plus(Value a, Value b, Value c) { return plus(times(a, b), c); }
    static HWY_INLINE Value over(Value a, Value b) { return hn::Sub(a, b); }

    /// Max-log overstates LLRs, which slows the iterations. So an octave is taken off each.
    static HWY_INLINE Value extrinsic(Value ones, Value zeros)
    {
        const Value plain = over(ones, zeros);
        return over(plain, hn::Clamp(plain, hn::Set(as_stored, -1), hn::Set(as_stored, 1)));
    }
    static HWY_INLINE Value write_product(Value first, Value /*last*/, Value factor)
    {
        return times(first, factor);
    }
};

} // namespace gr::sbcc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/soft_ops.h"

#include "decoding/targets.h"

#include <algorithm>
#include <array>
#include <cstring>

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

constexpr hn::ScalableTag<std::uint8_t> as_bytes;
constexpr std::size_t byte_lanes = hn::MaxLanes(as_bytes);

void run_pack_signs(const float* values, float offset, soft::Nibbles& nibbles)
{
    constexpr std::size_t count = std::tuple_size_v<soft::Nibbles>;
    HWY_ALIGN std::array<std::uint8_t, count + 3> signs;
    for (std::size_t i = 0; i < count; ++i) {
        signs[i] = values[i] > offset ? 1 : 0;
    }
    std::fill(signs.begin() + count, signs.end(), 0);
    for (std::size_t i = 0; i < count; i += byte_lanes) {
        auto nibble = hn::LoadU(as_bytes, &signs[i + 3]);
        for (std::size_t k = 3; k-- > 0;) {
            nibble = hn::Add(hn::Add(nibble, nibble), hn::LoadU(as_bytes, &signs[i + k]));
        }
        hn::StoreU(nibble, as_bytes, &nibbles[i]);
    }
}

void run_add_differences(const std::uint8_t* nibbles, const soft::SignPattern& pattern,
                         soft::Places& counts)
{
    alignas(16) static constexpr std::array<std::uint8_t, 16> ones{0, 1, 1, 2, 1, 2, 2, 3,
                                                                   1, 2, 2, 3, 2, 3, 3, 4};
    const auto table = hn::LoadDup128(as_bytes, ones.data());
    constexpr std::size_t side_by_side = 4;
    for (std::size_t place = 0; place < soft::search_places; place += side_by_side * byte_lanes) {
        // GCC cannot compile a std::array of NEON vectors.
        hn::Vec<decltype(as_bytes)> sums[side_by_side];
        for (std::size_t k = 0; k < side_by_side; ++k) {
            sums[k] = hn::LoadU(as_bytes, &counts[place + k * byte_lanes]);
        }
        // In this order the inner loops share most of their loads.
        for (std::size_t first = 0; first < byte_lanes; first += 4) {
            for (std::size_t part = 0; part < soft::pattern_bits / byte_lanes; ++part) {
                std::uint16_t both = 0;
                std::memcpy(&both, &pattern[(part * byte_lanes + first) / 4], sizeof both);
                const auto expected =
                    hn::BitCast(as_bytes, hn::Set(hn::ScalableTag<std::uint16_t>(), both));
                for (std::size_t k = 0; k < side_by_side; ++k) {
                    const auto seen =
                        hn::LoadU(as_bytes, nibbles + place + (k + part) * byte_lanes + first);
                    sums[k] =
                        hn::Add(sums[k], hn::TableLookupBytes(table, hn::Xor(seen, expected)));
                }
            }
        }
        for (std::size_t k = 0; k < side_by_side; ++k) {
            hn::StoreU(sums[k], as_bytes, &counts[place + k * byte_lanes]);
        }
    }
}

bool run_mark_few(const soft::Places& counts, int bits, int most, std::uint8_t mark,
                  soft::Places& marks)
{
    auto any = hn::Zero(as_bytes);
    for (std::size_t place = 0; place < soft::search_places; place += byte_lanes) {
        const auto own = hn::LoadU(as_bytes, &counts[place]);
        const auto fewest = hn::Min(own, hn::Sub(hn::Set(as_bytes, bits % 256), own));
        const auto marked =
            hn::IfThenElse(hn::Gt(fewest, hn::Set(as_bytes, most)),
                           hn::LoadU(as_bytes, &marks[place]), hn::Set(as_bytes, mark));
        hn::StoreU(marked, as_bytes, &marks[place]);
        any = hn::Or(any, marked);
    }
    return !hn::AllTrue(as_bytes, hn::Eq(any, hn::Zero(as_bytes)));
}

// Each lane has a mask of its own.
void run_hadamard_peaks(const float* values, const std::uint8_t* masks, float* peaks,
                        std::int32_t* rows)
{
    constexpr std::size_t size = soft::pattern_bits;
    const hn::Rebind<std::uint8_t, decltype(as_floats)> bytes;
    Floats sums[size];
    for (std::size_t mask = 0; mask < size; mask += float_lanes) {
        for (std::size_t x = 0; x < size; ++x) {
            const auto flips = hn::PromoteTo(as_words, hn::LoadU(bytes, masks + x * size + mask));
            sums[x] = hn::Xor(hn::Set(as_floats, values[x]),
                              hn::BitCast(as_floats, hn::ShiftLeft<31>(flips)));
        }
        for (std::size_t half = 1; half < size; half *= 2) {
            for (std::size_t pair = 0; pair < size / 2; ++pair) {
                const std::size_t x = pair + (pair & -half);
                const Floats first = sums[x];
                sums[x] = hn::Add(first, sums[x + half]);
                sums[x + half] = hn::Sub(first, sums[x + half]);
            }
        }
        Floats peak = hn::Zero(as_floats);
        auto row = hn::Zero(as_ints);
        for (std::size_t x = 0; x < size; ++x) {
            const auto is_higher = hn::Gt(hn::Abs(sums[x]), hn::Abs(peak));
            peak = hn::IfThenElse(is_higher, sums[x], peak);
            row = hn::IfThenElse(hn::RebindMask(as_ints, is_higher), hn::Set(as_ints, x), row);
        }
        hn::StoreU(peak, as_floats, peaks + mask);
        hn::StoreU(row, as_ints, rows + mask);
    }
}

} // namespace
} // namespace gr::sbcc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc {

HWY_EXPORT(run_measure);
HWY_EXPORT(run_rescale);
HWY_EXPORT(run_pack_signs);
HWY_EXPORT(run_add_differences);
HWY_EXPORT(run_mark_few);
HWY_EXPORT(run_hadamard_peaks);

soft::Moments soft::measure(const float* values, std::size_t count)
{
    return HWY_DYNAMIC_DISPATCH(run_measure)(values, count);
}

void soft::rescale(const float* values, const std::uint8_t* flips, std::size_t count,
                   Scaling scaling, float* out)
{
    HWY_DYNAMIC_DISPATCH(run_rescale)(values, flips, count, scaling, out);
}

void soft::pack_signs(const float* values, float offset, Nibbles& nibbles)
{
    HWY_DYNAMIC_DISPATCH(run_pack_signs)(values, offset, nibbles);
}

void soft::add_differences(const std::uint8_t* nibbles, const SignPattern& pattern, Places& counts)
{
    HWY_DYNAMIC_DISPATCH(run_add_differences)(nibbles, pattern, counts);
}

bool soft::mark_few(const Places& counts, int bits, int most, std::uint8_t mark, Places& marks)
{
    return HWY_DYNAMIC_DISPATCH(run_mark_few)(counts, bits, most, mark, marks);
}

void soft::hadamard_peaks(const float* values, const std::uint8_t* masks, float* peaks,
                          std::int32_t* rows)
{
    HWY_DYNAMIC_DISPATCH(run_hadamard_peaks)(values, masks, peaks, rows);
}

} // namespace gr::sbcc
#endif

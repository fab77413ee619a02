// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/peak_limiter.h"

#include "decoding/targets.h"

#include <hwy/aligned_allocator.h>

#include <cstdint>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/peak_limiter.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "modem/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {
namespace {

/// For each sample of a block that is nearest to a peak: its distance, and what is to be taken off.
struct Peaks {
    std::array<float, peak_block> shift;
    std::array<float, peak_block> real;
    std::array<float, peak_block> imag;
};

/// The parabola through three neighbours, at `shift` from the middle one.
HWY_INLINE Vector between(Vector before, Vector middle, Vector after, Vector shift)
{
    const Vector half = hn::Set(floats, 0.5F);
    const Vector slope = hn::Mul(half, hn::Sub(after, before));
    const Vector bend = hn::MulSub(half, hn::Add(after, before), middle);
    return hn::MulAdd(shift, hn::MulAdd(shift, bend, slope), middle);
}

HWY_INLINE Vector between(const float* middle, Vector shift)
{
    return between(hn::LoadU(floats, middle - 1), hn::LoadU(floats, middle),
                   hn::LoadU(floats, middle + 1), shift);
}

/// Returns a bit for each sample of the block, which is set at the peaks above the limit.
HWY_INLINE std::uint64_t find_peaks(const float* real, const float* imag, float factor, float limit,
                                    Peaks& peaks)
{
    const Vector most = hn::Set(floats, limit);
    const Vector half = hn::Set(floats, 0.5F);
    std::uint64_t found = 0;
    for (std::size_t n = 0; n < peak_block; n += lanes) {
        const auto power_at = [&](std::ptrdiff_t step) HWY_ATTR {
            return power(hn::LoadU(floats, real + n + step), hn::LoadU(floats, imag + n + step));
        };
        const Vector before = power_at(-1);
        const Vector middle = power_at(0);
        const Vector after = power_at(1);
        const auto is_top = hn::And(hn::Gt(middle, before), hn::Ge(middle, after));
        const Vector bend = hn::Add(hn::Sub(middle, before), hn::Sub(middle, after));
        const Vector shift = hn::Div(hn::Mul(half, hn::Sub(after, before)), bend);
        const Vector height = hn::Sqrt(between(before, middle, after, shift));
        std::array<std::uint8_t, 8> bits{};
        hn::StoreMaskBits(floats, hn::And(is_top, hn::Gt(height, most)), bits.data());
        found |= (bits[0] | std::uint64_t{bits[1]} << 8U) << n;
        const Vector share =
            hn::Mul(hn::Set(floats, factor), hn::Div(hn::Sub(height, most), height));
        hn::StoreU(shift, floats, &peaks.shift[n]);
        hn::StoreU(hn::Mul(share, between(real + n, shift)), floats, &peaks.real[n]);
        hn::StoreU(hn::Mul(share, between(imag + n, shift)), floats, &peaks.imag[n]);
    }
    return found;
}

/// The samples are taken in aligned vectors, which doubles the speed. The pulse's zeros allow it.
HWY_INLINE void subtract(const float* pulse, std::size_t taps, Complex size, float* real,
                         float* imag, std::size_t first)
{
    const Vector real_size = hn::Set(floats, size.real());
    const Vector imag_size = hn::Set(floats, size.imag());
    const std::size_t begin = (first + tap_multiple) / lanes * lanes;
    const float* const values = pulse + (begin - first);
    real += begin;
    imag += begin;
    for (std::size_t k = 0; k <= taps - 2 * tap_multiple; k += lanes) {
        const Vector tap = hn::LoadU(floats, values + k);
        hn::Store(hn::NegMulAdd(tap, real_size, hn::Load(floats, real + k)), floats, real + k);
        hn::Store(hn::NegMulAdd(tap, imag_size, hn::Load(floats, imag + k)), floats, imag + k);
    }
}

} // namespace

std::size_t cancel_peaks(Complex* samples, std::size_t count, FilterBank pulses,
                         const std::vector<float>& factors, float limit)
{
    const std::size_t held = pulses.taps + (factors.size() - 1) * peak_block;
    const std::size_t done = (std::max(count, held) - held) / peak_block * peak_block;
    const std::size_t size = done > 0 ? held + done : 0;
    const auto planes = hwy::AllocateAligned<float>(2 * size + 1);
    float* const real = planes.get();
    float* const imag = real + size;
    auto* const parts = reinterpret_cast<float*>(samples);
    for (std::size_t n = 0; n < size; n += lanes) {
        const Vector low = hn::LoadU(floats, parts + 2 * n);
        const Vector high = hn::LoadU(floats, parts + 2 * n + lanes);
        hn::Store(hn::ConcatEven(floats, high, low), floats, real + n);
        hn::Store(hn::ConcatOdd(floats, high, low), floats, imag + n);
    }
    Peaks peaks{};
    for (std::size_t step = 0; step < done; step += peak_block) {
        std::size_t first = step + factors.size() * peak_block;
        for (const float factor : factors) {
            first -= peak_block;
            const std::size_t block = first + pulses.taps / 2;
            auto found = find_peaks(real + block, imag + block, factor, limit, peaks);
            for (; found != 0; found &= found - 1) {
                const std::size_t n = hwy::Num0BitsBelowLS1Bit_Nonzero64(found);
                const float place = (peaks.shift[n] + 0.5F) * (peak_fractions - 1) + 0.5F;
                const std::size_t row = n % peak_sps * peak_fractions + static_cast<int>(place);
                subtract(pulses.rows + row * pulses.taps, pulses.taps,
                         {peaks.real[n], peaks.imag[n]}, real, imag, first + n);
            }
        }
    }
    for (std::size_t n = 0; n < size; n += lanes) {
        hn::StoreInterleaved2(hn::Load(floats, real + n), hn::Load(floats, imag + n), floats,
                              parts + 2 * n);
    }
    return done;
}

void clip(Complex* items, std::size_t count, float limit)
{
    const Vector most = hn::Set(floats, limit);
    auto* const values = reinterpret_cast<float*>(items);
    const auto clip_vector = [&](float* first) HWY_ATTR {
        const Vector parts = hn::LoadU(floats, first);
        const Vector squares = hn::Mul(parts, parts);
        const Vector size = hn::Sqrt(hn::Add(squares, hn::Shuffle2301(squares)));
        hn::StoreU(hn::Mul(parts, hn::Div(most, hn::Max(size, most))), floats, first);
    };
    std::size_t n = 0;
    for (; n + lanes <= 2 * count; n += lanes) {
        clip_vector(values + n);
    }
    std::array<float, tap_multiple> rest{};
    std::copy(values + n, values + 2 * count, rest.begin());
    clip_vector(rest.data());
    std::copy_n(rest.begin(), 2 * count - n, values + n);
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(cancel_peaks);
HWY_EXPORT(clip);

std::size_t cancel_peaks(Complex* samples, std::size_t count, FilterBank pulses,
                         const std::vector<float>& factors, float limit)
{
    return HWY_DYNAMIC_DISPATCH(cancel_peaks)(samples, count, pulses, factors, limit);
}

void clip(Complex* items, std::size_t count, float limit)
{
    HWY_DYNAMIC_DISPATCH(clip)(items, count, limit);
}

} // namespace gr::sbcc::modem
#endif

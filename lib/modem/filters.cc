// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/filters.h"

#include "decoding/targets.h"

#include <cmath>
#include <cstdint>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/filters.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "modem/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {
namespace {

// These loops leave real and imaginary parts interleaved, and so take half as many items as lanes.
constexpr std::size_t vector_items = lanes / 2;

HWY_INLINE Vector load(const Complex* items)
{
    return hn::LoadU(floats, reinterpret_cast<const float*>(items));
}

/// GCC would load the vector again for each use, and loads are what limits the filters.
HWY_INLINE Vector load_once(const float* values)
{
    Vector loaded = hn::LoadU(floats, values);
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    asm("" : "+v"(loaded.raw));
#endif
    return loaded;
}

HWY_INLINE Vector times_j(Vector items)
{
    const Vector swapped = hn::Shuffle2301(items);
    return hn::OddEven(swapped, hn::Neg(swapped));
}

template <std::size_t vectors>
HWY_INLINE void fir_vectors(const Complex* items, const Complex* taps, std::size_t length,
                            Complex* output)
{
    // GCC cannot compile a std::array of NEON vectors.
    Vector by_real[vectors];
    Vector by_imag[vectors];
    for (std::size_t v = 0; v < vectors; ++v) {
        by_real[v] = by_imag[v] = hn::Zero(floats);
    }
    for (std::size_t k = 0; k < length; ++k) {
        const Vector real = hn::Set(floats, taps[k].real());
        const Vector imag = hn::Set(floats, taps[k].imag());
        for (std::size_t v = 0; v < vectors; ++v) {
            const Vector values = load(items + k + v * vector_items);
            by_real[v] = hn::MulAdd(values, real, by_real[v]);
            by_imag[v] = hn::MulAdd(values, imag, by_imag[v]);
        }
    }
    for (std::size_t v = 0; v < vectors; ++v) {
        hn::StoreU(hn::Add(by_real[v], times_j(by_imag[v])), floats,
                   reinterpret_cast<float*>(output + v * vector_items));
    }
}

/// Adds to `output`. `length` is a whole number of vectors.
template <std::size_t lags>
HWY_INLINE void correlate_vectors(const Complex* items, const Complex* reference,
                                  std::size_t length, Complex* output)
{
    Vector real[lags];
    Vector imag[lags];
    for (std::size_t lag = 0; lag < lags; ++lag) {
        real[lag] = imag[lag] = hn::Zero(floats);
    }
    for (std::size_t n = 0; n < length; n += vector_items) {
        const Vector straight = load(reference + n);
        const Vector turned = times_j(straight);
        for (std::size_t lag = 0; lag < lags; ++lag) {
            const Vector values = load(items + n + lag);
            real[lag] = hn::MulAdd(values, straight, real[lag]);
            imag[lag] = hn::MulAdd(values, turned, imag[lag]);
        }
    }
    for (std::size_t lag = 0; lag < lags; ++lag) {
        output[lag] += Complex(total(real[lag]), total(imag[lag]));
    }
}

/// Where in the input a filter begins, and which of the bank's rows it takes.
struct Placement {
    std::size_t first;
    std::size_t row;
};

class Timing {
public:
    Timing(std::size_t phases, double start, double step)
        : phase_bits_(hwy::Num0BitsBelowLS1Bit_Nonzero64(phases)),
          first_tick_(start * phases + 0.5), ticks_per_output_(step * phases)
    {
    }

    [[nodiscard]] HWY_INLINE Placement of(std::size_t output) const
    {
        const auto tick = static_cast<std::size_t>(static_cast<std::int64_t>(
            first_tick_ + static_cast<std::int64_t>(output) * ticks_per_output_));
        return {tick >> phase_bits_, tick & ((std::size_t{1} << phase_bits_) - 1)};
    }

private:
    std::size_t phase_bits_;
    double first_tick_;
    double ticks_per_output_;
};

/// Adds the vector's blocks of four lanes.
template <typename Tag>
HWY_INLINE auto block_total(Tag /*tag*/, hn::Vec<Tag> values)
{
    if constexpr (hn::MaxLanes(Tag()) == 4) {
        return values;
    } else {
        const hn::Half<Tag> half;
        return block_total(half, hn::Add(hn::LowerHalf(half, values), hn::UpperHalf(half, values)));
    }
}

/// Stores the totals of `side_by_side` pairs of sums, or only the `left` first ones.
HWY_INLINE void store_totals(const Vector* real, const Vector* imag, Complex* output,
                             std::size_t left)
{
    const hn::Repartition<std::uint64_t, Floats> wide;
    const auto paired = [&](std::size_t item) HWY_ATTR {
        return hn::BitCast(wide, hn::Add(hn::InterleaveLower(floats, real[item], imag[item]),
                                         hn::InterleaveUpper(floats, real[item], imag[item])));
    };
    std::array<Complex, side_by_side> spare;
    Complex* const totals = HWY_LIKELY(left >= side_by_side) ? output : spare.data();
    for (std::size_t item = 0; item < side_by_side; item += 2) {
        const auto first = paired(item);
        const auto second = paired(item + 1);
        const Vector both = hn::Add(hn::BitCast(floats, hn::InterleaveLower(wide, first, second)),
                                    hn::BitCast(floats, hn::InterleaveUpper(wide, first, second)));
        hn::StoreU(block_total(floats, both), hn::Full128<float>(),
                   reinterpret_cast<float*>(totals + item));
    }
    if (totals != output) {
        std::copy_n(totals, left, output);
    }
}

constexpr std::size_t run_outputs = side_by_side * lanes;
constexpr std::size_t most_run_taps = 256;

/// Deals the samples out to `step` rows that are `pitch` apart: the polyphase components.
template <std::size_t step>
HWY_INLINE void deal(const float* samples, std::size_t count, float* rows, std::size_t pitch)
{
    for (std::size_t n = 0; n < count; n += lanes) {
        Vector parts[step];
        if constexpr (step == 1) {
            parts[0] = hn::LoadU(floats, samples + n);
        } else if constexpr (step == 2) {
            hn::LoadInterleaved2(floats, samples + step * n, parts[0], parts[1]);
        } else {
            hn::LoadInterleaved4(floats, samples + step * n, parts[0], parts[1], parts[2],
                                 parts[3]);
        }
        for (std::size_t row = 0; row < step; ++row) {
            hn::Store(parts[row], floats, rows + row * pitch + n);
        }
    }
}

/// `run_outputs` that have the same taps and are a whole `step` apart. Each has a lane to itself,
/// so that no sum goes across lanes.
template <std::size_t step>
void filter_run(const float* real, const float* imag, const float* taps, std::size_t length,
                Complex* output)
{
    constexpr std::size_t pitch = run_outputs + most_run_taps / step;
    HWY_ALIGN float reals[step * pitch];
    HWY_ALIGN float imags[step * pitch];
    deal<step>(real, run_outputs + (length - 1) / step, reals, pitch);
    deal<step>(imag, run_outputs + (length - 1) / step, imags, pitch);
    Vector real_sums[side_by_side];
    Vector imag_sums[side_by_side];
    for (std::size_t v = 0; v < side_by_side; ++v) {
        real_sums[v] = imag_sums[v] = hn::Zero(floats);
    }
    for (std::size_t k = 0; k < length; ++k) {
        const Vector tap = hn::Set(floats, taps[k]);
        const std::size_t at = k % step * pitch + k / step;
        for (std::size_t v = 0; v < side_by_side; ++v) {
            real_sums[v] = hn::MulAdd(tap, hn::LoadU(floats, reals + at + v * lanes), real_sums[v]);
            imag_sums[v] = hn::MulAdd(tap, hn::LoadU(floats, imags + at + v * lanes), imag_sums[v]);
        }
    }
    for (std::size_t v = 0; v < side_by_side; ++v) {
        hn::StoreInterleaved2(real_sums[v], imag_sums[v], floats,
                              reinterpret_cast<float*>(output + v * lanes));
    }
}

} // namespace

void resample(const float* real, const float* imag, FilterBank bank, double start, double step,
              Complex* output, std::size_t count)
{
    const Timing timing(bank.phases, start, step);
    for (std::size_t n = 0; n < count; n += side_by_side) {
        Vector real_sums[side_by_side];
        Vector imag_sums[side_by_side];
        std::array<Placement, side_by_side> places{};
        for (std::size_t item = 0; item < side_by_side; ++item) {
            places[item] = timing.of(std::min(n + item, count - 1));
            real_sums[item] = imag_sums[item] = hn::Zero(floats);
        }
        for (std::size_t k = 0; k < bank.taps; k += lanes) {
            for (std::size_t item = 0; item < side_by_side; ++item) {
                const auto [first, row] = places[item];
                const Vector taps = load_once(bank.rows + row * bank.taps + k);
                real_sums[item] =
                    hn::MulAdd(taps, hn::LoadU(floats, real + first + k), real_sums[item]);
                imag_sums[item] =
                    hn::MulAdd(taps, hn::LoadU(floats, imag + first + k), imag_sums[item]);
            }
        }
        store_totals(real_sums, imag_sums, output + n, count - n);
    }
}

/// The rows of `bank` are `pitch` apart, with zeros between and around them. Its filters are as
/// long as `side_by_side` neighbours are together, so that these can share each load of the input.
/// `length` is that of one filter alone.
void decimate(const float* real, const float* imag, FilterBank bank, std::size_t pitch,
              std::size_t length, double start, double step, Complex* output, std::size_t count)
{
    const Timing timing(bank.phases, start, step);
    const auto whole = static_cast<std::size_t>(std::lround(step));
    const bool has_runs = (whole == 1 || whole == 2 || whole == 4) && length <= most_run_taps;
    const auto run = whole == 1 ? filter_run<1> : whole == 2 ? filter_run<2> : filter_run<4>;
    for (std::size_t n = 0; n < count;) {
        if (has_runs && n % run_outputs == 0 && n + run_outputs <= count) {
            const auto [first, row] = timing.of(n);
            const Placement last = timing.of(n + run_outputs - 1);
            if (last.row == row && last.first == first + (run_outputs - 1) * whole) {
                run(real + first, imag + first, bank.rows + row * pitch, length, output + n);
                n += run_outputs;
                continue;
            }
        }
        Vector real_sums[side_by_side];
        Vector imag_sums[side_by_side];
        std::array<const float*, side_by_side> rows{};
        const std::size_t begin = timing.of(n).first;
        for (std::size_t item = 0; item < side_by_side; ++item) {
            const auto [first, row] = timing.of(n + item);
            rows[item] = bank.rows + row * pitch - (first - begin);
            real_sums[item] = imag_sums[item] = hn::Zero(floats);
        }
        for (std::size_t k = 0; k < bank.taps; k += lanes) {
            const Vector reals = hn::LoadU(floats, real + begin + k);
            const Vector imags = hn::LoadU(floats, imag + begin + k);
            for (std::size_t item = 0; item < side_by_side; ++item) {
                const Vector taps = load_once(rows[item] + k);
                real_sums[item] = hn::MulAdd(taps, reals, real_sums[item]);
                imag_sums[item] = hn::MulAdd(taps, imags, imag_sums[item]);
            }
        }
        store_totals(real_sums, imag_sums, output + n, count - n);
        n += side_by_side;
    }
}

void fir(const Complex* items, const Complex* taps, std::size_t length, Complex* output,
         std::size_t count)
{
    constexpr std::size_t step = side_by_side * vector_items;
    std::size_t n = 0;
    for (; n + step <= count; n += step) {
        fir_vectors<side_by_side>(items + n, taps, length, output + n);
    }
    for (; n + vector_items <= count; n += vector_items) {
        fir_vectors<1>(items + n, taps, length, output + n);
    }
    for (; n < count; ++n) {
        output[n] = std::inner_product(taps, taps + length, items + n, Complex());
    }
}

void correlate(const Complex* items, const Complex* reference, std::size_t length, Complex* output,
               std::size_t lags)
{
    std::fill_n(output, lags, Complex());
    const std::size_t whole = length - length % vector_items;
    for (std::size_t begin = 0; begin < whole; begin += stretch) {
        const std::size_t size = std::min(stretch, whole - begin);
        std::size_t lag = 0;
        for (; lag + side_by_side <= lags; lag += side_by_side) {
            correlate_vectors<side_by_side>(items + begin + lag, reference + begin, size,
                                            output + lag);
        }
        for (; lag < lags; ++lag) {
            correlate_vectors<1>(items + begin + lag, reference + begin, size, output + lag);
        }
    }
    for (std::size_t n = whole; n < length; ++n) {
        for (std::size_t lag = 0; lag < lags; ++lag) {
            output[lag] += items[lag + n] * std::conj(reference[n]);
        }
    }
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(resample);
HWY_EXPORT(decimate);
HWY_EXPORT(fir);
HWY_EXPORT(correlate);

void resample(const float* real, const float* imag, FilterBank bank, double start, double step,
              Complex* output, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(resample)(real, imag, bank, start, step, output, count);
}

Decimator::Decimator(FilterBank bank, double step)
    : step_(step), phases_(bank.phases),
      gap_(static_cast<std::size_t>(std::ceil((side_by_side - 1) * step)) + 1),
      reach_(bank.taps + gap_)
{
    gap_ += tap_multiple; // the last vector may reach past the taps
    pitch_ = bank.taps + gap_;
    rows_.resize(gap_ + phases_ * pitch_);
    for (std::size_t row = 0; row < phases_; ++row) {
        std::copy_n(bank.rows + row * bank.taps, bank.taps, &rows_[gap_ + row * pitch_]);
    }
}

void Decimator::run(const float* real, const float* imag, double start, Complex* output,
                    std::size_t count) const
{
    const FilterBank padded{&rows_[gap_], phases_, reach_};
    HWY_DYNAMIC_DISPATCH(decimate)
    (real, imag, padded, pitch_, pitch_ - gap_, start, step_, output, count);
}

void fir(const Complex* items, const Complex* taps, std::size_t length, Complex* output,
         std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(fir)(items, taps, length, output, count);
}

void correlate(const Complex* items, const Complex* reference, std::size_t length, Complex* output,
               std::size_t lags)
{
    HWY_DYNAMIC_DISPATCH(correlate)(items, reference, length, output, lags);
}

} // namespace gr::sbcc::modem
#endif

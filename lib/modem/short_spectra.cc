// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/short_spectra.h"

#include "decoding/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/short_spectra.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "modem/fourier-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {
namespace {

/// Calls `visit(n, lane, sample)` for each place `n` in the first half of `lanes + 1` windows from
/// `first` on. That is also in the second half of the window before. A few places at a time stay
/// in the cache.
template <typename Visit>
HWY_INLINE void for_each_sample(std::size_t count, std::size_t hop, std::size_t first, Visit visit)
{
    const std::size_t step = std::min<std::size_t>(hop, 64);
    for (std::size_t begin = 0; begin < hop; begin += step) {
        for (std::size_t lane = first == 0 ? 1 : 0; lane <= lanes; ++lane) {
            const std::size_t origin = (first + lane - 1) * hop;
            const std::size_t end = std::min(begin + step, std::max(count, origin) - origin);
            for (std::size_t n = begin; n < end; ++n) {
                visit(n, lane, origin + n);
            }
        }
    }
}

/// The spectra of `lanes` windows from `first` on.
void analyse(const Complex* samples, std::size_t count, Windows windows, std::size_t first,
             LaneTransforms& transforms)
{
    const std::size_t hop = windows.size / 2;
    float* const early = transforms.input(0);
    float* const late = transforms.input(hop);
    if (first == 0 || (first + lanes) * hop > count) {
        std::fill_n(early, 2 * lanes * windows.size, 0.0F);
    }
    for_each_sample(count, hop, first, [&](std::size_t n, std::size_t lane, std::size_t sample) {
        float* const place =
            lane < lanes ? early + 2 * lanes * n + lane : late + 2 * lanes * n + lanes - 1;
        place[0] = samples[sample].real();
        place[lanes] = samples[sample].imag();
    });
    // The second half of each window is the first half of the next, which is one lane further.
    const auto is_moved = hn::FirstN(floats, lanes - 1);
    for (std::size_t i = 0; i < 2 * lanes * hop; i += lanes) {
        const std::size_t n = i / (2 * lanes);
        const Vector next =
            hn::IfThenElse(is_moved, hn::LoadU(floats, early + i + 1), hn::Load(floats, late + i));
        hn::Store(hn::Mul(next, hn::Set(floats, windows.taper[hop + n])), floats, late + i);
        hn::Store(hn::Mul(hn::Load(floats, early + i), hn::Set(floats, windows.taper[n])), floats,
                  early + i);
    }
    transforms.run();
}

} // namespace

void spectrogram(const Complex* samples, std::size_t count, Windows windows, float* powers)
{
    const std::size_t columns = windows.over(count);
    LaneTransforms transforms(windows.size);
    for (std::size_t first = 0; first < columns; first += lanes) {
        analyse(samples, count, windows, first, transforms);
        for (std::size_t bin = 0; bin < windows.size; ++bin) {
            const Lanes value = LaneTransforms::load(transforms.output(bin));
            store_some(power(value.real, value.imag), powers + bin * columns + first,
                       columns - first);
        }
    }
}

void filter_windows(const Complex* samples, std::size_t count, Windows windows, CellGains gains,
                    Complex* output)
{
    const std::size_t columns = windows.over(count);
    const std::size_t hop = windows.size / 2;
    LaneTransforms forward(windows.size);
    LaneTransforms inverse(windows.size);
    std::fill_n(output, count, Complex());
    for (std::size_t first = 0; first < columns; first += lanes) {
        analyse(samples, count, windows, first, forward);
        const std::size_t width = windows.size / gains.bands;
        for (std::size_t band = 0; band < gains.bands; ++band) {
            std::array<float, tap_multiple> own{};
            std::copy_n(gains.of_bands + band * columns + first, std::min(lanes, columns - first),
                        own.begin());
            const Vector common =
                hn::Mul(hn::LoadU(floats, own.data()), hn::Set(floats, 1.0F / windows.size));
            for (std::size_t bin = band * width; bin < (band + 1) * width; ++bin) {
                const Vector gain = hn::Mul(common, hn::Set(floats, gains.of_bins[bin]));
                const Lanes value = LaneTransforms::load(forward.output(bin));
                LaneTransforms::store({hn::Mul(value.imag, gain), hn::Mul(value.real, gain)},
                                      inverse.input(bin));
            }
        }
        inverse.run();
        for_each_sample(count, hop, first, [&](std::size_t n, std::size_t lane, std::size_t at) {
            const auto part = [&](std::size_t place, std::size_t window) {
                const float* const values = inverse.output(place) + window;
                return Complex(values[lanes], values[0]) * windows.taper[place];
            };
            output[at] += (lane < lanes ? part(n, lane) : Complex()) +
                          (lane > 0 ? part(hop + n, lane - 1) : Complex());
        });
    }
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(spectrogram);
HWY_EXPORT(filter_windows);

void spectrogram(const Complex* samples, std::size_t count, Windows windows, float* powers)
{
    HWY_DYNAMIC_DISPATCH(spectrogram)(samples, count, windows, powers);
}

void filter_windows(const Complex* samples, std::size_t count, Windows windows, CellGains gains,
                    Complex* output)
{
    HWY_DYNAMIC_DISPATCH(filter_windows)(samples, count, windows, gains, output);
}

} // namespace gr::sbcc::modem
#endif

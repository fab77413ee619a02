// SPDX-License-Identifier: GPL-3.0-or-later
//
// The energy of a sum of copies is the sum of the products of each two copies. These products do
// not depend on the frequency, and are formed once for each distance between two copies.
#include "modem/marker_scan.h"

#include "decoding/targets.h"

#include <cmath>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/marker_scan.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "modem/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {
namespace {

/// Rows of real and imaginary parts, with a column for each hop. The loops run a little past the
/// last one, into zeros.
class Table {
public:
    Table(std::size_t rows, std::size_t columns)
        : width_(columns + 2 * tap_multiple), values_(2 * rows * width_)
    {
    }

    float* real(std::size_t row) { return &values_[2 * row * width_]; }
    float* imag(std::size_t row) { return real(row) + width_; }

private:
    std::size_t width_;
    std::vector<float> values_;
};

/// For each hop, the sum of its samples' conjugates times those `distance` hops later.
void multiply_hops(Table& samples, std::size_t hop, std::size_t distance, std::size_t count,
                   float* real, float* imag)
{
    for (std::size_t n = 0; n < count; n += lanes) {
        Vector sum_real = hn::Zero(floats);
        Vector sum_imag = hn::Zero(floats);
        for (std::size_t row = 0; row < hop; ++row) {
            const Vector early_real = hn::LoadU(floats, samples.real(row) + n);
            const Vector early_imag = hn::LoadU(floats, samples.imag(row) + n);
            const Vector late_real = hn::LoadU(floats, samples.real(row) + n + distance);
            const Vector late_imag = hn::LoadU(floats, samples.imag(row) + n + distance);
            sum_real = hn::Add(sum_real,
                               hn::MulAdd(late_real, early_real, hn::Mul(late_imag, early_imag)));
            sum_imag = hn::Add(
                sum_imag, hn::NegMulAdd(late_real, early_imag, hn::Mul(late_imag, early_real)));
        }
        hn::StoreU(sum_real, floats, real + n);
        hn::StoreU(sum_imag, floats, imag + n);
    }
}

/// Replaces each of `count` values with the sum of `length` from there on. Unlike a running sum,
/// this leaves no rounding error where silence follows a loud signal.
void sum_windows(float* values, std::size_t count, std::size_t length)
{
    for (std::size_t n = 0; n < count; n += lanes) {
        Vector sum = hn::Zero(floats);
        for (std::size_t k = 0; k < length; ++k) {
            sum = hn::Add(sum, hn::LoadU(floats, values + n + k));
        }
        hn::StoreU(sum, floats, values + n);
    }
}

/// The signed sum of the products of all pairs of copies that are `distance` copies apart.
HWY_INLINE Vector sum_pairs(const float* products, const MarkerScan& marker, std::size_t distance)
{
    Vector sum = hn::Zero(floats);
    for (std::size_t k = 0; k + distance < marker_copies; ++k) {
        const Vector sign = hn::Set(floats, marker.signs[k] * marker.signs[k + distance]);
        sum = hn::MulAdd(hn::LoadU(floats, products + k * marker.copy_hops), sign, sum);
    }
    return sum;
}

} // namespace

void scan(const Complex* samples, const MarkerScan& marker, float* shares, std::size_t count)
{
    const std::size_t hops = count + marker.marker_hops() - 1;
    Table by_hop(marker.hop, hops);
    for (std::size_t row = 0; row < marker.hop; ++row) {
        float* const real = by_hop.real(row);
        float* const imag = by_hop.imag(row);
        for (std::size_t n = 0; n < hops; ++n) {
            real[n] = samples[n * marker.hop + row].real();
            imag[n] = samples[n * marker.hop + row].imag();
        }
    }

    Table products(marker_copies, hops);
    for (std::size_t distance = 0; distance < marker_copies; ++distance) {
        const std::size_t apart = distance * marker.copy_hops;
        multiply_hops(by_hop, marker.hop, apart, hops - apart, products.real(distance),
                      products.imag(distance));
        for (float* part : {products.real(distance), products.imag(distance)}) {
            sum_windows(part, hops - apart - marker.copy_hops + 1, marker.copy_hops);
        }
    }

    std::vector<Complex> turns(marker.frequencies * marker_copies);
    for (std::size_t i = 0; i < turns.size(); ++i) {
        const std::size_t steps = (i / marker_copies) * (i % marker_copies);
        turns[i] = std::polar(2.0F, static_cast<float>(2 * M_PI * steps / marker.frequencies));
    }
    for (std::size_t n = 0; n < count; n += lanes) {
        Vector real[marker_copies]; // GCC cannot compile a std::array of NEON vectors.
        Vector imag[marker_copies];
        for (std::size_t distance = 0; distance < marker_copies; ++distance) {
            real[distance] = sum_pairs(products.real(distance) + n, marker, distance);
            imag[distance] = sum_pairs(products.imag(distance) + n, marker, distance);
        }
        Vector best = hn::Zero(floats);
        for (const Complex* turn = turns.data(); turn < turns.data() + turns.size();
             turn += marker_copies) {
            Vector along = real[0];
            Vector across = hn::Zero(floats);
            for (std::size_t distance = 1; distance < marker_copies; ++distance) {
                along = hn::MulAdd(real[distance], hn::Set(floats, turn[distance].real()), along);
                across = hn::MulAdd(imag[distance], hn::Set(floats, turn[distance].imag()), across);
            }
            best = hn::Max(best, hn::Add(along, across));
        }
        const Vector most =
            hn::MulAdd(real[0], hn::Set(floats, marker_copies), hn::Set(floats, 1e-30F));
        store_some(hn::Div(best, most), shares + n, count - n);
    }
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(scan);

void scan(const Complex* samples, const MarkerScan& marker, float* shares, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(scan)(samples, marker, shares, count);
}

} // namespace gr::sbcc::modem
#endif

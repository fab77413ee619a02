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

#include "modem/fourier-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {
namespace {

/// Rows of real and imaginary parts, with a column for each hop. The loops run a little past the
/// last one, into zeros.
class Table {
public:
    Table(std::size_t rows, std::size_t columns)
        : width_(((columns / tap_multiple + 3) | 1U) * tap_multiple),
          values_(hwy::AllocateAligned<float>(2 * rows * width_))
    {
        for (std::size_t row = 0; row < 2 * rows; ++row) {
            std::fill(&values_[row * width_ + columns], &values_[(row + 1) * width_], 0.0F);
        }
    }

    float* real(std::size_t row) { return &values_[2 * row * width_]; }
    float* imag(std::size_t row) { return real(row) + width_; }

    HWY_INLINE Lanes load(std::size_t row, std::size_t column)
    {
        return {hn::LoadU(floats, real(row) + column), hn::LoadU(floats, imag(row) + column)};
    }

    HWY_INLINE void store(const Lanes& values, std::size_t row, std::size_t column)
    {
        hn::StoreU(values.real, floats, real(row) + column);
        hn::StoreU(values.imag, floats, imag(row) + column);
    }

private:
    std::size_t width_;
    hwy::AlignedFreeUniquePtr<float[]> values_;
};

/// Enough independent sums to keep the processor busy.
constexpr std::size_t together = 4;

/// For each hop, the sum of its samples' conjugates times those of a later copy. Each distance
/// between the copies has a row in `products`, which is filled from the column `first` on.
void multiply_hops(Table& samples, const MarkerScan& marker, std::size_t count, Table& products,
                   std::size_t first)
{
    for (std::size_t n = 0; n < count; n += lanes) {
        for (std::size_t distance = 0; distance < marker_copies; distance += together) {
            Lanes sums[together];
            std::fill_n(sums, together, Lanes{hn::Zero(floats), hn::Zero(floats)});
            for (std::size_t row = 0; row < marker.hop; ++row) {
                const Lanes early = samples.load(row, n);
                for (std::size_t i = 0; i < together; ++i) {
                    const Lanes late = samples.load(row, n + (distance + i) * marker.copy_hops);
                    sums[i] = {hn::MulAdd(late.real, early.real,
                                          hn::MulAdd(late.imag, early.imag, sums[i].real)),
                               hn::MulAdd(late.imag, early.real,
                                          hn::NegMulAdd(late.real, early.imag, sums[i].imag))};
                }
            }
            for (std::size_t i = 0; i < together; ++i) {
                products.store(sums[i], distance + i, first + n);
            }
        }
    }
}

/// Replaces each of `count` columns with the sum of `length` from there on. Unlike a running sum,
/// this leaves no rounding error where silence follows a loud signal.
void sum_windows(Table& products, std::size_t count, std::size_t length)
{
    for (std::size_t n = 0; n < count; n += lanes) {
        for (std::size_t row = 0; row < marker_copies; row += together) {
            Lanes sums[together];
            std::fill_n(sums, together, Lanes{hn::Zero(floats), hn::Zero(floats)});
            for (std::size_t k = 0; k < length; ++k) {
                for (std::size_t i = 0; i < together; ++i) {
                    const Lanes more = products.load(row + i, n + k);
                    sums[i] = {hn::Add(sums[i].real, more.real), hn::Add(sums[i].imag, more.imag)};
                }
            }
            for (std::size_t i = 0; i < together; ++i) {
                products.store(sums[i], row + i, n);
            }
        }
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
    // A tile of positions at a time stays in the cache.
    const std::size_t hops = count + marker.marker_hops() - 1;
    Table products(marker_copies, hops);
    const std::size_t reach = marker.marker_hops();
    const std::size_t tile = std::max<std::size_t>(2048 / marker.hop / lanes * lanes, 4 * reach);
    Table by_hop(marker.hop, tile + reach);
    for (std::size_t first = 0; first < hops; first += tile) {
        const std::size_t columns = std::min(tile + reach, hops - first);
        for (std::size_t row = 0; row < marker.hop; ++row) {
            float* const real = by_hop.real(row);
            float* const imag = by_hop.imag(row);
            const Complex* sample = samples + first * marker.hop + row;
            for (std::size_t n = 0; n < columns; ++n, sample += marker.hop) {
                real[n] = sample->real();
                imag[n] = sample->imag();
            }
            std::fill(real + columns, real + tile + reach, 0.0F);
            std::fill(imag + columns, imag + tile + reach, 0.0F);
        }
        multiply_hops(by_hop, marker, std::min(tile, columns), products, first);
    }
    sum_windows(products, hops - marker.copy_hops + 1, marker.copy_hops);

    // A frequency and its negative differ only in the sign of `across`.
    std::vector<Complex> turns((marker.frequencies / 2 + 1) * marker_copies);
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
            best = hn::Max(best, hn::Add(along, hn::Abs(across)));
        }
        const Vector most =
            hn::MulAdd(real[0], hn::Set(floats, marker_copies), hn::Set(floats, 1e-30F));
        store_some(hn::Div(best, most), shares + n, count - n);
    }
}

void alias_peakedness(const Complex* spectrum, const Complex* reference, AliasSearch search,
                      float* peakedness)
{
    // Along a row, each bin is one alias further. The spectrum is in it twice.
    const std::size_t size = search.size;
    const std::size_t step = size / search.aliases;
    Table bins(step, 2 * search.aliases);
    for (std::size_t row = 0; row < step; ++row) {
        for (std::size_t column = 0; column < 2 * search.aliases; ++column) {
            const Complex bin = spectrum[(column * step + row) & (size - 1)];
            bins.real(row)[column] = bin.real();
            bins.imag(row)[column] = bin.imag();
        }
    }
    LaneTransforms transforms(size);
    for (std::size_t alias = 0; alias < search.aliases; alias += lanes) {
        for (std::size_t row = 0; row < step; ++row) {
            for (std::size_t k = row, column = alias; k < size; k += step, ++column) {
                const Lanes product = times(bins.load(row, column), reference[k]);
                LaneTransforms::store({product.imag, product.real}, transforms.input(k));
            }
        }
        transforms.run();
        Vector sum = hn::Zero(floats);
        for (std::size_t n = 0; n < search.delays; ++n) {
            const Lanes value = LaneTransforms::load(transforms.output(search.first_delay + n));
            const Vector squared = power(value.real, value.imag);
            sum = hn::MulAdd(squared, squared, sum);
        }
        hn::StoreU(sum, floats, peakedness + alias);
    }
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(scan);
HWY_EXPORT(alias_peakedness);

void scan(const Complex* samples, const MarkerScan& marker, float* shares, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(scan)(samples, marker, shares, count);
}

void alias_peakedness(const Complex* spectrum, const Complex* reference, AliasSearch search,
                      float* peakedness)
{
    HWY_DYNAMIC_DISPATCH(alias_peakedness)(spectrum, reference, search, peakedness);
}

} // namespace gr::sbcc::modem
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
// Many short Fourier transforms at once. Highway includes it once for each instruction set.
#if defined(SBCC_MODEM_FOURIER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SBCC_MODEM_FOURIER_INL_H
#undef SBCC_MODEM_FOURIER_INL_H
#else
#define SBCC_MODEM_FOURIER_INL_H
#endif

#include "modem/vectors-inl.h"

#include <hwy/aligned_allocator.h>

#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {

/// A complex number in each lane.
struct Lanes {
    Vector real;
    Vector imag;
};

HWY_INLINE Lanes times(const Lanes& values, Complex factor)
{
    const Vector real = hn::Set(floats, factor.real());
    const Vector imag = hn::Set(floats, factor.imag());
    return {hn::NegMulAdd(values.imag, imag, hn::Mul(values.real, real)),
            hn::MulAdd(values.real, imag, hn::Mul(values.imag, real))};
}

/// One transform in each lane, by decimation in frequency. With real and imaginary parts swapped
/// before and after, it is the inverse transform.
class LaneTransforms {
public:
    /// `size` is a power of two.
    explicit LaneTransforms(std::size_t size)
        : values_(hwy::AllocateAligned<float>(2 * lanes * size)), twiddles_(size), reversed_(size)
    {
        const std::complex<double> step = std::polar(1.0, -2 * M_PI / size);
        std::complex<double> twiddle = 1;
        for (std::size_t n = 0; n < size; ++n, twiddle *= step) {
            twiddles_[n] = Complex(twiddle);
            reversed_[n] = reversed_[n / 2] / 2 + n % 2 * size / 2;
        }
    }

    /// The real parts of input `n`. The imaginary ones follow them.
    float* input(std::size_t n) { return values_.get() + 2 * lanes * n; }
    float* output(std::size_t n) { return input(reversed_[n]); }
    void run() { run(0, reversed_.size(), 1); }

    static HWY_INLINE Lanes load(const float* place)
    {
        return {hn::Load(floats, place), hn::Load(floats, place + lanes)};
    }

    static HWY_INLINE void store(const Lanes& values, float* place)
    {
        hn::Store(values.real, floats, place);
        hn::Store(values.imag, floats, place + lanes);
    }

private:
    static HWY_INLINE void butterfly(Lanes& sum, Lanes& difference)
    {
        const Lanes first = sum;
        sum = {hn::Add(first.real, difference.real), hn::Add(first.imag, difference.imag)};
        difference = {hn::Sub(first.real, difference.real), hn::Sub(first.imag, difference.imag)};
    }

    /// Two stages of radix 2 in one pass.
    HWY_INLINE void pass(float* first, std::size_t quarter, std::size_t stride)
    {
        const std::size_t apart = 2 * lanes * quarter;
        const Complex* const twiddles = twiddles_.data();
        for (std::size_t n = 0; n < quarter; ++n, first += 2 * lanes) {
            Lanes a = load(first);
            Lanes b = load(first + apart);
            Lanes c = load(first + 2 * apart);
            Lanes d = load(first + 3 * apart);
            butterfly(a, c);
            butterfly(b, d);
            d = {d.imag, hn::Neg(d.real)};
            butterfly(a, b);
            butterfly(c, d);
            store(a, first);
            store(n == 0 ? b : times(b, twiddles[2 * n * stride]), first + apart);
            store(n == 0 ? c : times(c, twiddles[n * stride]), first + 2 * apart);
            store(n == 0 ? d : times(d, twiddles[3 * n * stride]), first + 3 * apart);
        }
    }

    void run(std::size_t first, std::size_t size, std::size_t stride)
    {
        const std::size_t quarter = size / 4;
        pass(input(first), quarter, stride);
        for (std::size_t part = first; quarter > 1 && part < first + size; part += quarter) {
            if (quarter == 2) {
                Lanes a = load(input(part));
                Lanes b = load(input(part + 1));
                butterfly(a, b);
                store(a, input(part));
                store(b, input(part + 1));
            } else if (quarter == 4) {
                pass(input(part), 1, 0);
            } else {
                run(part, quarter, 4 * stride);
            }
        }
    }

    hwy::AlignedFreeUniquePtr<float[]> values_;
    std::vector<Complex> twiddles_;
    std::vector<std::size_t> reversed_;
};

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

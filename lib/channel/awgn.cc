// SPDX-License-Identifier: GPL-3.0-or-later
//
// Sixteen xoshiro128++ generators run side by side and feed a Box-Muller transform. Their number
// is fixed, and a narrower CPU takes them in groups, so the stream does not depend on the vector
// width. Box-Muller has no branch, unlike the ziggurat, and its tail is exact as far as the
// uniform value resolves.
#include "channel/awgn.h"

#include "code/split_mix.h"
#include "decoding/targets.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel/awgn.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

constexpr std::size_t generator_count = 16;
/// One step of all generators gives a row: first the cosine values, then the sine values.
constexpr std::size_t row_size = 2 * generator_count;
constexpr std::size_t state_words = 4;

using Floats = hn::CappedTag<float, generator_count>;
using Words = hn::RebindToUnsigned<Floats>;
using Integers = hn::RebindToSigned<Floats>;
using Bytes = hn::Rebind<std::uint8_t, Floats>;

/// Word `w` of generator `g` is at `w * generator_count + g`.
using State = std::array<std::uint32_t, state_words * generator_count>;

State initial_state(NoiseKey key)
{
    // Mixing twice keeps neighbouring seeds and streams from sharing SplitMix outputs.
    SplitMix random(SplitMix(SplitMix(key.seed).next() ^ key.stream).next());
    State state{};
    for (auto& word : state) {
        word = static_cast<std::uint32_t>(random.next() >> 32U);
    }
    return state;
}

/// One xoshiro128++ step.
template <class Vector>
HWY_INLINE Vector next_word(Vector& s0, Vector& s1, Vector& s2, Vector& s3)
{
    const auto word = hn::Add(hn::RotateRight<25>(hn::Add(s0, s3)), s0);
    const auto shifted = hn::ShiftLeft<9>(s1);
    s2 = hn::Xor(s2, s0);
    s3 = hn::Xor(s3, s1);
    s1 = hn::Xor(s1, s2);
    s0 = hn::Xor(s0, s3);
    s2 = hn::Xor(s2, shifted);
    s3 = hn::RotateRight<21>(s3);
    return word;
}

HWY_INLINE hn::Vec<Floats> signed_value(hn::Vec<Words> word)
{
    return hn::ConvertTo(Floats(), hn::BitCast(Integers(), word));
}

/// sqrt(-2 ln u) for a uniform u of 62 bits. A float's own 24 would end the tail at 5.8 sigma.
HWY_INLINE hn::Vec<Floats> rayleigh(hn::Vec<Words> high, hn::Vec<Words> low)
{
    const Floats floats;
    const auto step = hn::Set(floats, 0x1p-31F);
    const auto fraction =
        hn::MulAdd(signed_value(hn::ShiftRight<1>(low)), step, hn::Set(floats, 0x1p-32F));
    const auto uniform = hn::Mul(hn::Add(signed_value(hn::ShiftRight<1>(high)), fraction), step);
    return hn::Sqrt(hn::Abs(hn::Mul(hn::Set(floats, 2.0F), hn::Log(floats, uniform))));
}

HWY_INLINE void add_signal(const std::uint8_t* bits, float amplitude, hn::Vec<Floats> noise,
                           float* received)
{
    const Floats floats;
    const auto bit = signed_value(hn::PromoteTo(Words(), hn::LoadU(Bytes(), bits)));
    const auto signal =
        hn::MulAdd(bit, hn::Set(floats, 2.0F * amplitude), hn::Set(floats, -amplitude));
    hn::StoreU(hn::Add(signal, noise), floats, received);
}

void send_rows(State& state, const std::uint8_t* bits, std::size_t count, float amplitude,
               float deviation, float* received)
{
    const Floats floats;
    const Words words;
    const auto radians_per_step = hn::Set(floats, 3.14159265358979F * 0x1p-31F);
    for (std::size_t group = 0; group < generator_count; group += hn::Lanes(floats)) {
        std::uint32_t* const saved = state.data() + group;
        auto s0 = hn::LoadU(words, saved);
        auto s1 = hn::LoadU(words, saved + generator_count);
        auto s2 = hn::LoadU(words, saved + 2 * generator_count);
        auto s3 = hn::LoadU(words, saved + 3 * generator_count);
        for (std::size_t first = group; first < count; first += row_size) {
            const auto high = next_word(s0, s1, s2, s3);
            const auto low = next_word(s0, s1, s2, s3);
            const auto angle = hn::Mul(signed_value(next_word(s0, s1, s2, s3)), radians_per_step);
            const auto radius = hn::Mul(rayleigh(high, low), hn::Set(floats, deviation));
            const std::size_t second = first + generator_count;
            add_signal(bits + first, amplitude, hn::Mul(radius, hn::Cos(floats, angle)),
                       received + first);
            add_signal(bits + second, amplitude, hn::Mul(radius, hn::Sin(floats, angle)),
                       received + second);
        }
        hn::StoreU(s0, words, saved);
        hn::StoreU(s1, words, saved + generator_count);
        hn::StoreU(s2, words, saved + 2 * generator_count);
        hn::StoreU(s3, words, saved + 3 * generator_count);
    }
}

void send_bits(const std::uint8_t* bits, std::size_t count, float amplitude, float deviation,
               NoiseKey key, float* received)
{
    State state = initial_state(key);
    const std::size_t rest = count % row_size;
    const std::size_t whole = count - rest;
    send_rows(state, bits, whole, amplitude, deviation, received);
    if (rest != 0) {
        std::array<std::uint8_t, row_size> last_bits{};
        std::array<float, row_size> last_received{};
        std::copy_n(bits + whole, rest, last_bits.begin());
        send_rows(state, last_bits.data(), row_size, amplitude, deviation, last_received.data());
        std::copy_n(last_received.begin(), rest, received + whole);
    }
}

} // namespace
} // namespace gr::sbcc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc {

HWY_EXPORT(send_bits);

void bpsk_awgn(const std::uint8_t* bits, std::size_t count, float amplitude, float deviation,
               NoiseKey key, float* received)
{
    HWY_DYNAMIC_DISPATCH(send_bits)(bits, count, amplitude, deviation, key, received);
}

} // namespace gr::sbcc
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
// With likelihood ratios in place of their logarithms, exact MAP decoding is multiply-adds.
//
// A trellis step is two butterflies. The first adds the information bit u to register s1, giving
// w = u ^ s1. The second takes the feedback bit v: the parity is w ^ v and the next state is
// (w ^ v ^ s2, w).
//
// Nothing here overflows or becomes denormal. Any state reaches any other in one step, for the
// price of at most two bits, so a lane's weights are within 2^40 of each other. The longest
// product, of two weights and two priors, lies between 2^-120 and 2^120.
#include "decoding/bcjr.h"

#include "decoding/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoding/bcjr.cc"
#include <hwy/foreach_target.h>

#include "decoding/ratio_vectors-inl.h"

#include <hwy/cache_control.h>

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::HWY_NAMESPACE {
namespace {

using bcjr::Pass;
using bcjr::Port;
using bcjr::StateRows;

// Weights of the states (0, 1), (1, 0) and (1, 1), where that of (0, 0) is 1.
template <typename Vector>
struct States {
    Vector s01, s10, s11;
};
using Weights = States<Floats>;

// Weights of all four, between the two butterflies or before they are normalized.
struct Sums {
    Floats s00, s01, s10, s11;
};

template <typename Vector>
struct Bits {
    Vector information, feedback, parity;
};

template <int parity>
HWY_INLINE Weights unpack_all(const States<Packed>& x)
{
    return {unpack<parity>(x.s01), unpack<parity>(x.s10), unpack<parity>(x.s11)};
}

template <int parity>
HWY_INLINE Bits<Floats> unpack_all(const Bits<Packed>& x)
{
    return {unpack<parity>(x.information), unpack<parity>(x.feedback), unpack<parity>(x.parity)};
}

HWY_INLINE States<Packed> load(const StateRows& rows, std::size_t lane)
{
    return {hn::Load(as_ratios, &rows.weights[0][lane]),
            hn::Load(as_ratios, &rows.weights[1][lane]),
            hn::Load(as_ratios, &rows.weights[2][lane])};
}

HWY_INLINE void store(const Weights& even, const Weights& odd, StateRows& rows, std::size_t lane)
{
    hn::Store(pack(even.s01, odd.s01), as_ratios, &rows.weights[0][lane]);
    hn::Store(pack(even.s10, odd.s10), as_ratios, &rows.weights[1][lane]);
    hn::Store(pack(even.s11, odd.s11), as_ratios, &rows.weights[2][lane]);
}

HWY_INLINE Packed load_prior(const Port& port, std::size_t row, std::size_t lane)
{
    return hn::LoadU(as_ratios, port.prior + port.offsets[row] + lane);
}

// The rows of a large block lie far apart, in an order that the CPU cannot guess.
HWY_INLINE void prefetch(const Port& port, std::size_t row, std::size_t lane)
{
    const Ratio* first = port.prior + port.offsets[row + bcjr::prefetch_rows] + lane;
    hwy::Prefetch(first);
    hwy::Prefetch(first + packed_lanes - 1);
}

HWY_INLINE Bits<Packed> load_priors(const Pass& pass, std::size_t row, std::size_t lane)
{
    return {load_prior(pass.information, row, lane), load_prior(pass.feedback, row, lane),
            load_prior(pass.parity, row, lane)};
}

HWY_INLINE void store_message(const Port& port, Floats even, Floats odd, std::size_t row,
                              std::size_t lane)
{
    const Packed channel = hn::Load(as_ratios, port.channel + row * Grid::lanes + lane);
    const Packed product =
        pack(hn::Mul(even, unpack<0>(channel)), hn::Mul(odd, unpack<1>(channel)));
    const auto clamped =
        hn::Clamp(hn::BitCast(as_shorts, product), hn::Set(as_shorts, certain_zero),
                  hn::Set(as_shorts, certain_one));
    Ratio* target = port.message + row * bcjr::message_stride + lane;
    hn::Store(hn::BitCast(as_ratios, clamped), as_ratios, target);
    hn::Store(hn::BitCast(as_ratios, clamped), as_ratios, target + Grid::lanes);
}

HWY_INLINE Floats dot(Floats a, Floats b, Floats c, Floats d)
{
    return hn::MulAdd(a, b, hn::Mul(c, d));
}

HWY_INLINE Floats quotient(Floats ones, Floats zeros)
{
    return hn::Mul(ones, hn::ApproximateReciprocal(zeros));
}

HWY_INLINE Weights normalized(const Sums& x)
{
    const Floats scale = hn::ApproximateReciprocal(x.s00);
    return {hn::Mul(x.s01, scale), hn::Mul(x.s10, scale), hn::Mul(x.s11, scale)};
}

// From (s1, s2) to (w, s2).
HWY_INLINE Sums cross_information(const Weights& x, Floats u)
{
    return {hn::MulAdd(u, x.s10, hn::Set(as_floats, 1.0F)), hn::MulAdd(u, x.s11, x.s01),
            hn::Add(u, x.s10), hn::MulAdd(u, x.s01, x.s11)};
}

HWY_INLINE Weights step_forward(const Weights& before, const Bits<Floats>& prior)
{
    const Floats v = prior.feedback;
    const Floats p = prior.parity;
    const Floats both = hn::Mul(v, p);
    const Sums past = cross_information(before, prior.information);
    return normalized({hn::MulAdd(both, past.s01, past.s00), dot(p, past.s11, v, past.s10),
                       hn::MulAdd(both, past.s00, past.s01), dot(v, past.s11, p, past.s10)});
}

// Moves `after` one step back, and returns the step's extrinsic ratios.
HWY_INLINE Bits<Floats> step_backward(const Weights& before, const Bits<Floats>& prior,
                                      Weights& after)
{
    const Floats u = prior.information;
    const Floats v = prior.feedback;
    const Floats p = prior.parity;

    // The weight of all paths with each value of (v, p), those two bits' own priors left out.
    const Sums past = cross_information(before, u);
    const Floats neither = hn::MulAdd(past.s01, after.s10, past.s00);
    const Floats v_and_p = hn::MulAdd(past.s00, after.s10, past.s01);
    const Floats only_v = dot(past.s10, after.s01, past.s11, after.s11);
    const Floats only_p = dot(past.s10, after.s11, past.s11, after.s01);
    const Floats feedback =
        quotient(hn::MulAdd(p, v_and_p, only_v), hn::MulAdd(p, only_p, neither));
    const Floats parity = quotient(hn::MulAdd(v, v_and_p, only_p), hn::MulAdd(v, only_v, neither));

    const Floats both = hn::Mul(v, p);
    const Sums future{hn::MulAdd(both, after.s10, hn::Set(as_floats, 1.0F)),
                      hn::Add(both, after.s10), dot(p, after.s11, v, after.s01),
                      dot(p, after.s01, v, after.s11)};
    after =
        normalized({hn::MulAdd(u, future.s10, future.s00), hn::MulAdd(u, future.s11, future.s01),
                    hn::MulAdd(u, future.s00, future.s10), hn::MulAdd(u, future.s01, future.s11)});

    Floats zeros = hn::MulAdd(before.s01, future.s01, future.s00);
    zeros = hn::MulAdd(before.s10, future.s10, hn::MulAdd(before.s11, future.s11, zeros));
    Floats ones = hn::MulAdd(before.s01, future.s11, future.s10);
    ones = hn::MulAdd(before.s10, future.s00, hn::MulAdd(before.s11, future.s01, ones));
    return {quotient(ones, zeros), feedback, parity};
}

// `pass` is a copy, so that the compiler need not fear that the stores change it.
// NOLINTBEGIN(performance-unnecessary-value-param)
template <bool with_feedback, bool with_parity>
HWY_NOINLINE void backward_rows(const Pass pass, std::size_t begin, std::size_t end,
                                StateRows& weights)
{
    for (std::size_t lane = 0; lane < Grid::lanes; lane += packed_lanes) {
        Weights even = unpack_all<0>(load(weights, lane));
        Weights odd = unpack_all<1>(load(weights, lane));
        for (std::size_t row = end; row-- > begin;) {
            const States<Packed> before = load(pass.trace[row - begin], lane);
            const Bits<Packed> priors = load_priors(pass, row, lane);
            const auto a = step_backward(unpack_all<0>(before), unpack_all<0>(priors), even);
            const auto b = step_backward(unpack_all<1>(before), unpack_all<1>(priors), odd);
            store_message(pass.information, a.information, b.information, row, lane);
            if constexpr (with_feedback) {
                store_message(pass.feedback, a.feedback, b.feedback, row, lane);
            }
            if constexpr (with_parity) {
                store_message(pass.parity, a.parity, b.parity, row, lane);
            }
            if (pass.posterior != nullptr) {
                hn::Store(pack(hn::Mul(a.information, unpack<0>(priors.information)),
                               hn::Mul(b.information, unpack<1>(priors.information))),
                          as_ratios, pass.posterior + row * Grid::lanes + lane);
            }
        }
        store(even, odd, weights, lane);
    }
}

// The forward recursion of one vector of lanes.
class Walker {
public:
    HWY_INLINE Walker(const StateRows& weights, std::size_t lane)
        : even_(unpack_all<0>(load(weights, lane))), odd_(unpack_all<1>(load(weights, lane))),
          lane_(lane)
    {
    }

    HWY_INLINE void save(StateRows& weights) const { store(even_, odd_, weights, lane_); }

    HWY_INLINE void step(const Pass& pass, std::size_t row, StateRows& trace)
    {
        prefetch(pass.information, row, lane_);
        prefetch(pass.feedback, row, lane_);
        prefetch(pass.parity, row, lane_);
        save(trace);
        const Bits<Packed> priors = load_priors(pass, row, lane_);
        even_ = step_forward(even_, unpack_all<0>(priors));
        odd_ = step_forward(odd_, unpack_all<1>(priors));
    }

private:
    Weights even_;
    Weights odd_;
    std::size_t lane_;
};

// Each step waits for the one before, and one half alone would leave the multipliers idle.
void run_forward(const Pass pass, int begin, int end, StateRows& weights, StateRows& middle)
{
    const std::size_t rows = end - begin;
    const std::size_t half = rows >= bcjr::min_halved_rows ? rows / 2 : 0;
    for (std::size_t lane = 0; lane < Grid::lanes; lane += packed_lanes) {
        Walker first(weights, lane);
        Walker second(half > 0 ? middle : weights, lane);
        for (std::size_t i = 0; i < half; ++i) {
            first.step(pass, begin + i, pass.trace[i]);
            second.step(pass, begin + half + i, pass.trace[half + i]);
        }
        for (std::size_t i = 2 * half; i < rows; ++i) {
            second.step(pass, begin + i, pass.trace[i]);
        }
        first.save(middle);
        second.save(weights);
    }
}
// NOLINTEND(performance-unnecessary-value-param)

void run_backward(const Pass& pass, int begin, int end, StateRows& weights)
{
    if (pass.feedback.message == nullptr) {
        backward_rows<false, true>(pass, begin, end, weights);
    } else if (pass.parity.message == nullptr) {
        backward_rows<true, false>(pass, begin, end, weights);
    } else {
        backward_rows<true, true>(pass, begin, end, weights);
    }
}

} // namespace
} // namespace gr::sbcc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc {

HWY_EXPORT(run_forward);
HWY_EXPORT(run_backward);

void bcjr::forward(const Pass& pass, int begin, int end, StateRows& weights, StateRows& middle)
{
    HWY_DYNAMIC_DISPATCH(run_forward)(pass, begin, end, weights, middle);
}

void bcjr::backward(const Pass& pass, int begin, int end, StateRows& weights)
{
    HWY_DYNAMIC_DISPATCH(run_backward)(pass, begin, end, weights);
}

} // namespace gr::sbcc
#endif

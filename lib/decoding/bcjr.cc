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

#include "decoding/arithmetic-inl.h"

#include <hwy/cache_control.h>

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::HWY_NAMESPACE {
namespace {

using bcjr::Pass;
using bcjr::Port;
using bcjr::StateRows;

// One step of the trellis.
template <typename Arithmetic>
struct Trellis : Arithmetic {
    using Value = typename Arithmetic::Value;
    using Arithmetic::one, Arithmetic::plus, Arithmetic::times, Arithmetic::times_plus,
        Arithmetic::over;

    // Of the states (0, 1), (1, 0) and (1, 1), where that of (0, 0) is one.
    struct Weights {
        Value s01, s10, s11;
    };
    // Of all four, between the two butterflies or before they are normalized.
    struct Sums {
        Value s00, s01, s10, s11;
    };
    struct Bits {
        Value u, v, p;
    };

    static HWY_INLINE Value dot(Value a, Value b, Value c, Value d)
    {
        return times_plus(a, b, times(c, d));
    }

    static HWY_INLINE Weights normalized(const Sums& x)
    {
        return {over(x.s01, x.s00), over(x.s10, x.s00), over(x.s11, x.s00)};
    }

    // From (s1, s2) to (w, s2).
    static HWY_INLINE Sums cross_information(const Weights& x, Value u)
    {
        return {times_plus(u, x.s10, one()), times_plus(u, x.s11, x.s01), plus(u, x.s10),
                times_plus(u, x.s01, x.s11)};
    }

    static HWY_INLINE Weights forward(const Weights& before, const Bits& prior)
    {
        const auto& [u, v, p] = prior;
        const Value both = times(v, p);
        const Sums past = cross_information(before, u);
        return normalized({times_plus(both, past.s01, past.s00), dot(p, past.s11, v, past.s10),
                           times_plus(both, past.s00, past.s01), dot(v, past.s11, p, past.s10)});
    }

    // Moves `after` one step back, and returns the step's extrinsic ratios.
    static HWY_INLINE Bits backward(const Weights& before, const Bits& prior, Weights& after)
    {
        const auto& [u, v, p] = prior;

        // The weight of all paths with each value of (v, p), those two bits' own priors left out.
        const Sums past = cross_information(before, u);
        const Value neither = times_plus(past.s01, after.s10, past.s00);
        const Value v_and_p = times_plus(past.s00, after.s10, past.s01);
        const Value only_v = dot(past.s10, after.s01, past.s11, after.s11);
        const Value only_p = dot(past.s10, after.s11, past.s11, after.s01);
        const Value feedback = over(times_plus(p, v_and_p, only_v), times_plus(p, only_p, neither));
        const Value parity = over(times_plus(v, v_and_p, only_p), times_plus(v, only_v, neither));

        const Value both = times(v, p);
        const Sums future{times_plus(both, after.s10, one()), plus(both, after.s10),
                          dot(p, after.s11, v, after.s01), dot(p, after.s01, v, after.s11)};
        after = normalized(
            {times_plus(u, future.s10, future.s00), times_plus(u, future.s11, future.s01),
             times_plus(u, future.s00, future.s10), times_plus(u, future.s01, future.s11)});

        Value zeros = times_plus(before.s01, future.s01, future.s00);
        zeros = times_plus(before.s10, future.s10, times_plus(before.s11, future.s11, zeros));
        Value ones = times_plus(before.s01, future.s11, future.s10);
        ones = times_plus(before.s10, future.s00, times_plus(before.s11, future.s01, ones));
        return {over(ones, zeros), feedback, parity};
    }
};

// Takes the weights of one vector of lanes along the rows. Where the arithmetic splits that vector
// in two, they are the `first` and the `last` part; where it does not, these are the same.
template <typename Arithmetic>
class Walker {
public:
    HWY_INLINE Walker(const StateRows& weights, std::size_t lane)
        : lane_(lane), first_(load(weights, 0)), last_(load(weights, last))
    {
    }

    HWY_INLINE void save(StateRows& rows) const
    {
        hn::Store(Step::write(first_.s01, last_.s01), as_ratios, &rows.weights[0][lane_]);
        hn::Store(Step::write(first_.s10, last_.s10), as_ratios, &rows.weights[1][lane_]);
        hn::Store(Step::write(first_.s11, last_.s11), as_ratios, &rows.weights[2][lane_]);
    }

    HWY_INLINE void forward(const Pass& pass, std::size_t row, StateRows& trace)
    {
        prefetch(pass.information, row);
        prefetch(pass.feedback, row);
        prefetch(pass.parity, row);
        save(trace);
        first_ = Step::forward(first_, priors(pass, row, 0));
        last_ = last > 0 ? Step::forward(last_, priors(pass, row, last)) : first_;
    }

    template <bool with_feedback, bool with_parity>
    HWY_INLINE void backward(const Pass& pass, std::size_t row, const StateRows& trace)
    {
        const Bits first_prior = priors(pass, row, 0);
        const Bits a = Step::backward(load(trace, 0), first_prior, first_);
        const Bits last_prior = priors(pass, row, last);
        const Bits b = last > 0 ? Step::backward(load(trace, last), last_prior, last_) : a;
        last_ = last > 0 ? last_ : first_;
        send(pass.information, row, a.u, b.u);
        if constexpr (with_feedback) {
            send(pass.feedback, row, a.v, b.v);
        }
        if constexpr (with_parity) {
            send(pass.parity, row, a.p, b.p);
        }
        if (pass.posterior != nullptr) {
            hn::Store(Step::write(Step::times(a.u, first_prior.u), Step::times(b.u, last_prior.u)),
                      as_ratios, pass.posterior + row * Grid::lanes + lane_);
        }
    }

private:
    using Step = Trellis<Arithmetic>;
    using Value = typename Step::Value;
    using Weights = typename Step::Weights;
    using Bits = typename Step::Bits;
    static constexpr int last = Arithmetic::parts - 1;

    HWY_INLINE Value read(const Ratio* row, int part) const
    {
        return Step::read(hn::LoadU(as_ratios, row + lane_), part);
    }

    HWY_INLINE Weights load(const StateRows& rows, int part) const
    {
        return {read(rows.weights[0].data(), part), read(rows.weights[1].data(), part),
                read(rows.weights[2].data(), part)};
    }

    HWY_INLINE Bits priors(const Pass& pass, std::size_t row, int part) const
    {
        return {read(pass.information.prior + pass.information.offsets[row], part),
                read(pass.feedback.prior + pass.feedback.offsets[row], part),
                read(pass.parity.prior + pass.parity.offsets[row], part)};
    }

    // The rows of a large block lie far apart, in an order that the CPU cannot guess.
    HWY_INLINE void prefetch(const Port& port, std::size_t row) const
    {
        const Ratio* first = port.prior + port.offsets[row + bcjr::prefetch_rows] + lane_;
        hwy::Prefetch(first);
        hwy::Prefetch(first + packed_lanes - 1);
    }

    HWY_INLINE void send(const Port& port, std::size_t row, Value a, Value b) const
    {
        const Ratio* channel = port.channel + row * Grid::lanes;
        const Packed product =
            Step::write(Step::times(a, read(channel, 0)), Step::times(b, read(channel, last)));
        const Packed clamped = hn::BitCast(as_ratios, hn::Clamp(hn::BitCast(as_shorts, product),
                                                                hn::Set(as_shorts, certain_zero),
                                                                hn::Set(as_shorts, certain_one)));
        Ratio* target = port.message + row * bcjr::message_stride + lane_;
        hn::Store(clamped, as_ratios, target);
        hn::Store(clamped, as_ratios, target + Grid::lanes);
    }

    std::size_t lane_;
    Weights first_;
    Weights last_;
};

// `pass` is a copy, so that the compiler need not fear that the stores change it.
// NOLINTBEGIN(performance-unnecessary-value-param)

// Each step waits for the one before, so one half alone would leave the processor idle.
template <typename Arithmetic>
HWY_NOINLINE void forward_rows(const Pass pass, std::size_t begin, std::size_t end,
                               StateRows& weights, StateRows& middle)
{
    const std::size_t rows = end - begin;
    const std::size_t half = rows >= bcjr::min_halved_rows ? rows / 2 : 0;
    for (std::size_t lane = 0; lane < Grid::lanes; lane += packed_lanes) {
        Walker<Arithmetic> early(weights, lane);
        Walker<Arithmetic> late(half > 0 ? middle : weights, lane);
        for (std::size_t i = 0; i < half; ++i) {
            early.forward(pass, begin + i, pass.trace[i]);
            late.forward(pass, begin + half + i, pass.trace[half + i]);
        }
        for (std::size_t i = 2 * half; i < rows; ++i) {
            late.forward(pass, begin + i, pass.trace[i]);
        }
        early.save(middle);
        late.save(weights);
    }
}

template <typename Arithmetic, bool with_feedback, bool with_parity>
HWY_NOINLINE void backward_rows(const Pass pass, std::size_t begin, std::size_t end,
                                StateRows& weights)
{
    for (std::size_t lane = 0; lane < Grid::lanes; lane += packed_lanes) {
        Walker<Arithmetic> walker(weights, lane);
        for (std::size_t row = end; row-- > begin;) {
            walker.template backward<with_feedback, with_parity>(pass, row,
                                                                 pass.trace[row - begin]);
        }
        walker.save(weights);
    }
}

// NOLINTEND(performance-unnecessary-value-param)

template <typename Arithmetic>
auto backward_for(const Pass& pass)
{
    if (pass.feedback.message == nullptr) {
        return backward_rows<Arithmetic, false, true>;
    }
    return pass.parity.message == nullptr ? backward_rows<Arithmetic, true, false>
                                          : backward_rows<Arithmetic, true, true>;
}

void run_forward(const Pass& pass, int begin, int end, StateRows& weights, StateRows& middle)
{
    (pass.is_rough ? forward_rows<MaxLog> : forward_rows<Exact>)(pass, begin, end, weights, middle);
}

void run_backward(const Pass& pass, int begin, int end, StateRows& weights)
{
    (pass.is_rough ? backward_for<MaxLog>(pass) : backward_for<Exact>(pass))(pass, begin, end,
                                                                             weights);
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

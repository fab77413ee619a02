// SPDX-License-Identifier: GPL-3.0-or-later
// With likelihood ratios in place of their logarithms, exact MAP decoding is multiply-adds.
//
// A trellis step is two butterflies. The first adds the information bit u to register s1, giving
// w = u ^ s1. The second takes the parity input v: the parity is w ^ v and the next state is
// (w ^ v ^ s2, w).
//
// Nothing here overflows or becomes denormal. Any state reaches any other in one step, for the
// price of at most two bits, so a lane's weights are within 2^40 of each other. The longest
// product, of two weights and two priors, lies between 2^-120 and 2^120. State bits could spread
// the weights further, so there the least are raised to 2^-40 of the greatest.
#include "decoding/bcjr.h"

#include "decoding/ratio_ops.h"
#include "decoding/targets.h"

#include <algorithm>
#include <tuple>
#include <type_traits>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoding/bcjr.cc"
#include <hwy/foreach_target.h>

#include "decoding/arithmetic-inl.h"
#include "decoding/scatter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::HWY_NAMESPACE {
namespace {

// One step of the trellis.
template <typename Arithmetic>
struct Trellis : Arithmetic {
    using Value = typename Arithmetic::Value;
    using Arithmetic::one, Arithmetic::plus, Arithmetic::times, Arithmetic::times_plus,
        Arithmetic::over, Arithmetic::extrinsic;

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

    // Multiplies each state's weight by the ratios of its state bits, s1 ^ s2 and s1.
    static HWY_INLINE Weights with_state_bits(const Weights& x, Value sum, Value first)
    {
        const Sums y{one(), times(x.s01, sum), times(x.s10, times(sum, first)),
                     times(x.s11, first)};
        const Value least = times(hn::Max(hn::Max(y.s00, y.s01), hn::Max(y.s10, y.s11)),
                                  Arithmetic::read(Arithmetic::least_weight(), 0));
        return normalized({hn::Max(y.s00, least), hn::Max(y.s01, least), hn::Max(y.s10, least),
                           hn::Max(y.s11, least)});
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
        const Value parity_input =
            extrinsic(times_plus(p, v_and_p, only_v), times_plus(p, only_p, neither));
        const Value parity =
            extrinsic(times_plus(v, v_and_p, only_p), times_plus(v, only_v, neither));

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
        return {extrinsic(ones, zeros), parity_input, parity};
    }
};

// One vector of a grid.
struct Place {
    std::size_t row;
    std::size_t lane;

    HWY_INLINE std::size_t slot() const { return row * Grid::lanes + lane; }
};

// Where a pass puts its messages.
template <typename Stored>
struct Outputs {
    Scatter<Stored> information, parity_input, parity;
};

// Takes the weights of one vector of lanes along the rows. Where the arithmetic splits that vector
// in two, they are the `first` and the `last` part; where it does not, these are the same.
template <typename Arithmetic, bool has_state_bits>
class Recursion {
public:
    using Stored = typename Arithmetic::Stored;
    using Pass = bcjr::Pass<Stored>;
    using StateRows = bcjr::StateRowsOf<Stored>;
    static constexpr std::size_t lanes = hn::MaxLanes(Arithmetic::as_stored);
    /// Whether one of the processor's vectors could hold two rows.
    static constexpr bool pairs_rows = hn::MaxLanes(hn::ScalableTag<Stored>()) > Grid::lanes;

    // GCC cannot compile an implicit default constructor for NEON vectors.
    HWY_INLINE Recursion() : first_{Step::one(), Step::one(), Step::one()}, last_(first_) {}
    HWY_INLINE Recursion(const StateRows& weights, std::size_t lane)
        : first_(load(&weights, lane, 0)), last_(load(&weights, lane, last))
    {
    }

    HWY_INLINE void save(StateRows& rows, std::size_t lane) const
    {
        hn::Store(Step::write(first_.s01, last_.s01), as_stored, &rows.weights[0][lane]);
        hn::Store(Step::write(first_.s10, last_.s10), as_stored, &rows.weights[1][lane]);
        hn::Store(Step::write(first_.s11, last_.s11), as_stored, &rows.weights[2][lane]);
    }

    HWY_INLINE void forward(const Pass& pass, Place at, StateRows& trace)
    {
        const Bits first_prior = priors(pass, at, 0);
        const Bits last_prior = priors(pass, at, last);
        save(trace, at.lane);
        first_ = Step::forward(first_, first_prior);
        last_ = last > 0 ? Step::forward(last_, last_prior) : first_;
        apply_state_bits(pass, at);
    }

    template <bool with_parity_input, bool with_parity>
    HWY_INLINE void backward(const Pass& pass, Place at, const StateRows* trace,
                             Outputs<Stored>& outputs)
    {
        apply_state_bits(pass, at);
        const Bits a = Step::backward(load(trace, at.lane, 0), priors(pass, at, 0), first_);
        const Bits b =
            last > 0 ? Step::backward(load(trace, at.lane, last), priors(pass, at, last), last_)
                     : a;
        last_ = last > 0 ? last_ : first_;
        if (pass.posterior != nullptr) {
            hn::StoreU(Step::write_product(a.u, b.u, load(at, pass.information.prior)), as_stored,
                       pass.posterior + at.slot());
        }
        send(pass.information, at, a.u, b.u, outputs.information);
        if constexpr (with_parity_input) {
            send(pass.parity_input, at, a.v, b.v, outputs.parity_input);
        }
        if constexpr (with_parity) {
            send(pass.parity, at, a.p, b.p, outputs.parity);
        }
    }

    // Steps back over `row + 1` and `row`. Only the weights go row by row, and they are a quarter
    // of the work. The outputs of both rows come from one step on a vector of twice the length.
    template <bool with_parity_input, bool with_parity>
    HWY_INLINE void backward_pair(const Pass& pass, std::size_t row, const StateRows* trace,
                                  Outputs<Stored>& outputs)
    {
        using Pair = Recursion<CoarseMaxLog<2>, has_state_bits>;
        const Weights upper = first_;
        step_back(pass, {row + 1, 0});
        Pair pair;
        pair.first_ = {hn::Combine(Pair::as_stored, upper.s01, first_.s01),
                       hn::Combine(Pair::as_stored, upper.s10, first_.s10),
                       hn::Combine(Pair::as_stored, upper.s11, first_.s11)};
        step_back(pass, {row, 0});
        pair.template backward<with_parity_input, with_parity>(pass, {row, 0}, trace, outputs);
    }

private:
    template <typename, bool>
    friend class Recursion;
    using Step = Trellis<Arithmetic>;
    using Value = typename Step::Value;
    using Weights = typename Step::Weights;
    using Bits = typename Step::Bits;
    static constexpr int last = Arithmetic::parts - 1;
    static constexpr auto as_stored = Arithmetic::as_stored;

    static HWY_INLINE auto load(Place at, const Stored* grid)
    {
        return hn::LoadU(as_stored, grid + at.slot());
    }

    static HWY_INLINE Weights load(const StateRows* rows, std::size_t lane, int part)
    {
        return {Step::read(load_state(rows, 0, lane), part),
                Step::read(load_state(rows, 1, lane), part),
                Step::read(load_state(rows, 2, lane), part)};
    }

    static HWY_INLINE auto load_state(const StateRows* rows, int state, std::size_t lane)
    {
        const auto first = hn::Load(RowTag<Stored>(), &rows[0].weights[state][lane]);
        if constexpr (lanes > Grid::lanes) {
            const auto second = hn::Load(RowTag<Stored>(), rows[1].weights[state].data());
            return hn::Combine(as_stored, second, first);
        } else {
            return first;
        }
    }

    static HWY_INLINE Bits priors(const Pass& pass, Place at, int part)
    {
        return {Step::read(load(at, pass.information.prior), part),
                Step::read(load(at, pass.parity_input.prior), part),
                Step::read(load(at, pass.parity.prior), part)};
    }

    HWY_INLINE void apply_state_bits([[maybe_unused]] const Pass& pass, [[maybe_unused]] Place at)
    {
        if constexpr (has_state_bits) {
            const auto sum = load(at, pass.state_bits.sum);
            const auto first = load(at, pass.state_bits.first);
            first_ = Step::with_state_bits(first_, Step::read(sum, 0), Step::read(first, 0));
            last_ = last > 0 ? Step::with_state_bits(last_, Step::read(sum, last),
                                                     Step::read(first, last))
                             : first_;
        }
    }

    // backward() without its outputs, for an arithmetic of one part.
    HWY_INLINE void step_back(const Pass& pass, Place at)
    {
        apply_state_bits(pass, at);
        Step::backward(first_, priors(pass, at, 0), first_);
        last_ = first_;
    }

    static HWY_INLINE void send(const bcjr::Port<Stored>& port, Place at, Value a, Value b,
                                Scatter<Stored>& scatter)
    {
        const auto message = Step::limited(Step::write_product(a, b, load(at, port.channel)));
        if constexpr (lanes > Grid::lanes) {
            scatter.put(hn::LowerHalf(message), at.row, 0, port.destinations, port.message);
            scatter.put(hn::UpperHalf(RowTag<Stored>(), message), at.row + 1, 0, port.destinations,
                        port.message);
        } else {
            scatter.put(message, at.row, at.lane, port.destinations, port.message);
        }
    }

    Weights first_;
    Weights last_;
};

// `pass` is a copy, so that the compiler knows that the stores do not change it.
// NOLINTBEGIN(performance-unnecessary-value-param)

// Each step waits for the one before, so one recursion alone would leave the processor idle. Where
// a row is several vectors, two of them run side by side. Each cache line is then fetched once.
template <typename RecursionType, typename StateRows = typename RecursionType::StateRows>
HWY_NOINLINE void forward_rows(const typename RecursionType::Pass pass, std::size_t begin,
                               std::size_t end, StateRows& weights, StateRows& middle)
{
    constexpr std::size_t lanes = RecursionType::lanes;
    const std::size_t rows = end - begin;
    const std::size_t half = rows >= bcjr::min_halved_rows ? rows / 2 : 0;
    if constexpr (lanes == Grid::lanes) {
        RecursionType early(weights, 0);
        RecursionType late(half > 0 ? middle : weights, 0);
        for (std::size_t i = 0; i < half; ++i) {
            early.forward(pass, {begin + i, 0}, pass.trace[i]);
            late.forward(pass, {begin + half + i, 0}, pass.trace[half + i]);
        }
        for (std::size_t i = 2 * half; i < rows; ++i) {
            late.forward(pass, {begin + i, 0}, pass.trace[i]);
        }
        early.save(middle, 0);
        late.save(weights, 0);
    } else {
        const StateRows late = half > 0 ? middle : weights;
        for (const auto& [from, to, first, last] :
             {std::tuple{&std::as_const(weights), &middle, std::size_t{0}, half},
              {&late, &weights, half, rows}}) {
            for (std::size_t lane = 0; lane < Grid::lanes; lane += 2 * lanes) {
                RecursionType left(*from, lane);
                RecursionType right(*from, lane + lanes);
                for (std::size_t i = first, stop = last; i < stop; ++i) {
                    left.forward(pass, {begin + i, lane}, pass.trace[i]);
                    right.forward(pass, {begin + i, lane + lanes}, pass.trace[i]);
                }
                left.save(*to, lane);
                right.save(*to, lane + lanes);
            }
        }
    }
}

template <typename RecursionType, bool with_parity_input, bool with_parity>
HWY_NOINLINE void backward_rows(const typename RecursionType::Pass pass, std::size_t begin,
                                std::size_t end, typename RecursionType::StateRows& weights)
{
    constexpr std::size_t lanes = RecursionType::lanes;
    RecursionType recursions[Grid::lanes / lanes]; // no std::array, for NEON's sake
    for (std::size_t lane = 0; lane < Grid::lanes; lane += lanes) {
        recursions[lane / lanes] = {weights, lane};
    }
    Outputs<typename RecursionType::Stored> outputs;
    for (std::size_t top = end; top > begin; end = top) {
        top = std::max(begin, (end - 1) / batch_rows * batch_rows);
        for (std::size_t lane = 0; lane < Grid::lanes; lane += lanes) {
            RecursionType recursion = recursions[lane / lanes]; // a copy stays in registers
            std::size_t row = end;
            if constexpr (RecursionType::pairs_rows) {
                for (; row >= top + 2; row -= 2) {
                    recursion.template backward_pair<with_parity_input, with_parity>(
                        pass, row - 2, &pass.trace[row - 2 - begin], outputs);
                }
            }
            while (row-- > top) {
                recursion.template backward<with_parity_input, with_parity>(
                    pass, {row, lane}, &pass.trace[row - begin], outputs);
            }
            recursions[lane / lanes] = recursion;
        }
        outputs.information.flush(top, end, pass.information.destinations,
                                  pass.information.message);
        if constexpr (with_parity_input) {
            outputs.parity_input.flush(top, end, pass.parity_input.destinations,
                                       pass.parity_input.message);
        }
        if constexpr (with_parity) {
            outputs.parity.flush(top, end, pass.parity.destinations, pass.parity.message);
        }
    }
    for (std::size_t lane = 0; lane < Grid::lanes; lane += lanes) {
        recursions[lane / lanes].save(weights, lane);
    }
}

// NOLINTEND(performance-unnecessary-value-param)

template <typename RecursionType>
auto backward_for(const typename RecursionType::Pass& pass)
{
    if (pass.parity_input.message == nullptr) {
        return backward_rows<RecursionType, false, true>;
    }
    return pass.parity.message == nullptr ? backward_rows<RecursionType, true, false>
                                          : backward_rows<RecursionType, true, true>;
}

// Calls `work` with a null pointer to the kind of Recursion that the pass needs.
template <typename Arithmetic, typename Pass, typename Work>
void with_recursion_in(const Pass& pass, Work work)
{
    if (pass.state_bits.sum == nullptr) {
        work(static_cast<Recursion<Arithmetic, false>*>(nullptr));
    } else {
        work(static_cast<Recursion<Arithmetic, true>*>(nullptr));
    }
}

template <typename Work>
void with_recursion(const bcjr::Pass<Ratio>& pass, Work work)
{
    if (pass.algorithm == bcjr::Algorithm::map) {
        with_recursion_in<Map>(pass, work);
    } else if (pass.algorithm == bcjr::Algorithm::approximate_map) {
        with_recursion_in<ApproximateMap>(pass, work);
    } else {
        with_recursion_in<MaxLog>(pass, work);
    }
}

template <typename Work>
void with_recursion(const bcjr::Pass<CoarseRatio>& pass, Work work)
{
    with_recursion_in<CoarseMaxLog<1>>(pass, work);
}

template <typename Stored>
void run_forward(const bcjr::Pass<Stored>& pass, int begin, int end,
                 bcjr::StateRowsOf<Stored>& weights, bcjr::StateRowsOf<Stored>& middle)
{
    with_recursion(pass, [&](auto* kind) {
        forward_rows<std::remove_pointer_t<decltype(kind)>>(pass, begin, end, weights, middle);
    });
}

template <typename Stored>
void run_backward(const bcjr::Pass<Stored>& pass, int begin, int end,
                  bcjr::StateRowsOf<Stored>& weights)
{
    with_recursion(pass, [&](auto* kind) {
        backward_for<std::remove_pointer_t<decltype(kind)>>(pass)(pass, begin, end, weights);
    });
}

// Highway dispatches to names, and not to templates.
constexpr auto& fine_forward = run_forward<Ratio>;
constexpr auto& fine_backward = run_backward<Ratio>;
constexpr auto& coarse_forward = run_forward<CoarseRatio>;
constexpr auto& coarse_backward = run_backward<CoarseRatio>;

} // namespace
} // namespace gr::sbcc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc {
namespace {

using CoarseRows = bcjr::StateRowsOf<CoarseRatio>;

CoarseRows coarsened(const bcjr::StateRows& fine)
{
    CoarseRows rows;
    for (int state = 0; state < bcjr::states; ++state) {
        coarsen(fine.weights[state].data(), Grid::lanes, rows.weights[state].data());
    }
    return rows;
}

void restore(const CoarseRows& rows, bcjr::StateRows& fine)
{
    for (int state = 0; state < bcjr::states; ++state) {
        refine(rows.weights[state].data(), Grid::lanes, fine.weights[state].data());
    }
}

} // namespace

HWY_EXPORT(fine_forward);
HWY_EXPORT(fine_backward);
HWY_EXPORT(coarse_forward);
HWY_EXPORT(coarse_backward);

void bcjr::forward(const Pass<Ratio>& pass, int begin, int end, StateRows& weights,
                   StateRows& middle)
{
    HWY_DYNAMIC_DISPATCH(fine_forward)(pass, begin, end, weights, middle);
}

void bcjr::backward(const Pass<Ratio>& pass, int begin, int end, StateRows& weights)
{
    HWY_DYNAMIC_DISPATCH(fine_backward)(pass, begin, end, weights);
}

void bcjr::forward(const Pass<CoarseRatio>& pass, int begin, int end, StateRows& weights,
                   StateRows& middle)
{
    CoarseRows coarse_weights = coarsened(weights);
    CoarseRows coarse_middle = coarsened(middle);
    HWY_DYNAMIC_DISPATCH(coarse_forward)(pass, begin, end, coarse_weights, coarse_middle);
    restore(coarse_weights, weights);
    restore(coarse_middle, middle);
}

void bcjr::backward(const Pass<CoarseRatio>& pass, int begin, int end, StateRows& weights)
{
    CoarseRows coarse_weights = coarsened(weights);
    HWY_DYNAMIC_DISPATCH(coarse_backward)(pass, begin, end, coarse_weights);
    restore(coarse_weights, weights);
}

} // namespace gr::sbcc
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/grid.h"
#include "decoding/ratio.h"

#include <array>

/// The BCJR recursions of one component code, on all lanes of a grid at once.
namespace gr::sbcc::bcjr {

/// The weights of states are kept relative to that of state (0, 0), which leaves three.
constexpr int states = 3;

/// The weights of the states (s1, s2) = (0, 1), (1, 0) and (1, 1) in each lane.
template <typename Stored>
struct alignas(Grid::lanes * sizeof(Stored)) StateRowsOf {
    std::array<std::array<Stored, Grid::lanes>, states> weights;
};
using StateRows = StateRowsOf<Ratio>;
constexpr Ratio least_weight = unknown_ratio - 2 * ratio_octaves * ratio_steps_per_octave;

constexpr int min_halved_rows = 120;

enum class Algorithm : std::uint8_t {
    map,
    /// MAP with coarse divisions, which add about 0.04 of noise to each LLR.
    approximate_map,
    /// The max-log approximation.
    max_log,
    /// Offset max-log. It alone works on coarse ratios.
    coarse_max_log,
};

/// One of the three bits of a trellis step.
template <typename Stored>
struct Port {
    /// All that is known of the bit from elsewhere, channel value included.
    const Stored* prior;
    const Stored* channel;
    /// Receives channel × extrinsic. Null if nobody will read it.
    Stored* message;
    /// The slot of `message` that each row's first lane goes to. The other lanes follow it, and
    /// wrap around within that slot's row.
    const std::uint32_t* destinations;
};

/// The channel values of the state bits s1 ^ s2 and s1 after each step. Both or neither are null.
template <typename Stored>
struct StateBits {
    const Stored* sum = nullptr;
    const Stored* first = nullptr;
};

/// `Stored` is Ratio or CoarseRatio, as the algorithm demands.
template <typename Stored>
struct Pass {
    Port<Stored> information;
    Port<Stored> parity_input;
    Port<Stored> parity;
    /// Receives prior × extrinsic of the information, unclamped. May be null.
    Stored* posterior;
    /// The forward weights before each row from `begin` on: written by forward(), read by
    /// backward().
    StateRowsOf<Stored>* trace;
    Algorithm algorithm = Algorithm::map;
    StateBits<Stored> state_bits = {};
};

/// Takes `weights` from before row `begin` to after row `end - 1`. From `min_halved_rows` rows
/// up it runs two halves side by side: the second starts from `middle`, which the first then
/// renews.
void forward(const Pass<Ratio>& pass, int begin, int end, StateRows& weights, StateRows& middle);
void forward(const Pass<CoarseRatio>& pass, int begin, int end, StateRows& weights,
             StateRows& middle);
/// Takes `weights` from after row `end - 1` to before row `begin`, and writes those rows' outputs.
void backward(const Pass<Ratio>& pass, int begin, int end, StateRows& weights);
void backward(const Pass<CoarseRatio>& pass, int begin, int end, StateRows& weights);

} // namespace gr::sbcc::bcjr

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/grid.h"
#include "decoding/bcjr.h"
#include "decoding/thread_pool.h"

#include <tuple>
#include <vector>

namespace gr::sbcc {

/// The weights of the states at one point of the trellis.
using StateWeights = std::array<Ratio, bcjr::states>;
constexpr StateWeights any_state{unknown_ratio, unknown_ratio, unknown_ratio};
constexpr StateWeights zero_state{bcjr::least_weight, bcjr::least_weight, bcjr::least_weight};

/// Runs a BCJR pass over a whole block.
///
/// The grid's rows are cut into tiles that fit the cache. Each lane of each tile is a stretch of
/// the trellis that starts from the weights which its neighbours reached in the pass before. So all
/// can run at once: the lanes in vectors, and the tiles in threads.
class PassRunner {
public:
    /// What one component decoder remembers from pass to pass.
    struct Memory {
        /// For each tile: the forward weights at its end and middle, the backward ones at its
        /// start.
        std::vector<bcjr::StateRows> ends, middles, starts;
    };

    PassRunner(const Grid& grid, int threads);

    void reset(Memory& memory) const;
    /// `before` and `after` are the neighbouring blocks' weights at this block's ends.
    template <typename Stored>
    void run(const bcjr::Pass<Stored>& pass, const StateWeights& before, const StateWeights& after,
             Memory& memory);

    /// What the next block and the one before need from this one.
    StateWeights weights_at_end(const Memory& memory) const;
    static StateWeights weights_at_start(const Memory& memory);

private:
    template <typename Stored>
    using Trace = std::vector<bcjr::StateRowsOf<Stored>>;

    int tiles() const { return static_cast<int>(borders_.size()) - 1; }
    void add_tiles(int end);
    void take_over_weights(const StateWeights& before, const StateWeights& after,
                           Memory& memory) const;
    template <typename Stored>
    void run_share(int share, bcjr::Pass<Stored> pass, Memory& memory);

    int last_lane_;
    ThreadPool pool_;
    std::vector<int> borders_{0};
    /// The tile at whose end the block ends, in its last lane. Any further rows there are padding.
    int last_tile_ = 0;
    /// One for each thread.
    std::vector<std::tuple<Trace<Ratio>, Trace<CoarseRatio>>> traces_;
};

} // namespace gr::sbcc

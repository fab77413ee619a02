// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/grid.h"
#include "decoding/bcjr.h"
#include "decoding/thread_pool.h"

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
    void run(const bcjr::Pass& pass, const StateWeights& before, const StateWeights& after,
             Memory& memory);

    /// What the next block and the one before need from this one.
    StateWeights weights_at_end(const Memory& memory) const;
    static StateWeights weights_at_start(const Memory& memory);

private:
    int tiles() const { return static_cast<int>(borders_.size()) - 1; }
    void add_tiles(int end);
    void run_share(int share, bcjr::Pass pass, Memory& memory);

    int last_lane_;
    ThreadPool pool_;
    std::vector<int> borders_{0};
    /// The tile at whose end the block ends, in its last lane. Any further rows there are padding.
    int last_tile_ = 0;
    std::vector<std::vector<bcjr::StateRows>> traces_;
};

} // namespace gr::sbcc

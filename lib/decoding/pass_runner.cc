// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/pass_runner.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

using bcjr::StateRows;

constexpr int most_tile_rows = 256;
// A thread's share of a pass must be worth handing over.
constexpr int least_share_rows = 250;

StateWeights get_lane(const StateRows& rows, int lane)
{
    return {rows.weights[0][lane], rows.weights[1][lane], rows.weights[2][lane]};
}

void set_lane(StateRows& rows, int lane, const StateWeights& weights)
{
    for (int state = 0; state < bcjr::states; ++state) {
        rows.weights[state][lane] = weights[state];
    }
}

} // namespace

PassRunner::PassRunner(const Grid& grid, int threads)
    : last_lane_(grid.last_lane), pool_(std::clamp(grid.rows / least_share_rows, 1, threads)),
      traces_(pool_.size())
{
    const int rows = std::min(grid.rows, most_tile_rows);
    std::fill(traces_.begin(), traces_.end(),
              std::tuple{Trace<Ratio>(rows), Trace<CoarseRatio>(rows)});
    add_tiles(grid.last_rows);
    last_tile_ = tiles() - 1;
    add_tiles(grid.rows);
}

void PassRunner::add_tiles(int end)
{
    const int begin = borders_.back();
    const int rows = end - begin;
    const int shares = rows < least_share_rows ? 1 : pool_.size();
    const int count = (rows + shares * most_tile_rows - 1) / (shares * most_tile_rows) * shares;
    for (int tile = 1; tile <= count; ++tile) {
        borders_.push_back(begin + rows * tile / count);
    }
}

void PassRunner::reset(Memory& memory) const
{
    StateRows unknown{};
    for (auto& lanes : unknown.weights) {
        lanes.fill(unknown_ratio);
    }
    for (auto* rows : {&memory.ends, &memory.middles, &memory.starts}) {
        rows->assign(tiles(), unknown);
    }
}

// Each tile takes over its neighbours' weights. After the last row comes the next lane's first.
void PassRunner::take_over_weights(const StateWeights& before, const StateWeights& after,
                                   Memory& memory) const
{
    std::rotate(memory.ends.rbegin(), memory.ends.rbegin() + 1, memory.ends.rend());
    for (auto& lanes : memory.ends.front().weights) {
        std::copy_backward(lanes.begin(), lanes.end() - 1, lanes.end());
    }
    std::rotate(memory.starts.begin(), memory.starts.begin() + 1, memory.starts.end());
    for (auto& lanes : memory.starts.back().weights) {
        std::copy(lanes.begin() + 1, lanes.end(), lanes.begin());
    }
    set_lane(memory.ends.front(), 0, before);
    set_lane(memory.starts[last_tile_], last_lane_, after);
}

template <typename Stored>
void PassRunner::run(const bcjr::Pass<Stored>& pass, const StateWeights& before,
                     const StateWeights& after, Memory& memory)
{
    take_over_weights(before, after, memory);
    const auto job = [&](int share) { run_share(share, pass, memory); };
    pool_.run(std::cref(job)); // by reference, since a copy would be allocated
}

template void PassRunner::run(const bcjr::Pass<Ratio>&, const StateWeights&, const StateWeights&,
                              Memory&);
template void PassRunner::run(const bcjr::Pass<CoarseRatio>&, const StateWeights&,
                              const StateWeights&, Memory&);

template <typename Stored>
void PassRunner::run_share(int share, bcjr::Pass<Stored> pass, Memory& memory)
{
    pass.trace = std::get<Trace<Stored>>(traces_[share]).data();
    for (int tile = tiles() * share / pool_.size(); tile < tiles() * (share + 1) / pool_.size();
         ++tile) {
        const int begin = borders_[tile];
        const int end = borders_[tile + 1];
        bcjr::forward(pass, begin, end, memory.ends[tile], memory.middles[tile]);
        bcjr::backward(pass, begin, end, memory.starts[tile]);
    }
}

StateWeights PassRunner::weights_at_end(const Memory& memory) const
{
    return get_lane(memory.ends[last_tile_], last_lane_);
}

StateWeights PassRunner::weights_at_start(const Memory& memory)
{
    return get_lane(memory.starts.front(), 0);
}

} // namespace gr::sbcc

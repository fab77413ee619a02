// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/nested_order.h"

#include "code/puncturing.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

constexpr std::uint64_t order_seed = 0x4E455354; // "NEST"

// Each round halves the stretches, and draws a number in each that has none yet. It visits them in
// bit-reversed order, so that the numbers are spread evenly wherever the list is cut.
std::vector<int> spread_order(int count, SplitMix& generator)
{
    std::vector<int> order;
    std::vector<std::uint8_t> is_drawn(count);
    for (std::vector<std::int64_t> visits{0}; static_cast<int>(order.size()) < count;) {
        const auto stretches = static_cast<std::int64_t>(visits.size());
        for (const std::int64_t stretch : visits) {
            const auto begin = static_cast<int>(stretch * count / stretches);
            const auto end = static_cast<int>((stretch + 1) * count / stretches);
            if (begin < end && std::count(&is_drawn[begin], is_drawn.data() + end, 1) == 0) {
                order.push_back(begin + generator.below(end - begin));
                is_drawn[order.back()] = 1;
            }
        }
        for (std::int64_t i = 0; i < stretches; ++i) {
            visits.push_back((visits[i] *= 2) + 1);
        }
    }
    return order;
}

} // namespace

std::vector<std::uint32_t> nested_order(int block_bits)
{
    SplitMix generator(order_seed);
    const std::array pairs{spread_order(block_bits / 2, generator),
                           spread_order(block_bits / 2, generator)};
    std::vector<std::uint32_t> order(block_bits);
    std::iota(order.begin(), order.end(), 0);
    for (int output = 0; output < output_count; ++output) {
        for (int i = 0; i < block_bits / 2; ++i) {
            for (const int component : {0, 1}) {
                const int first =
                    (1 + 2 * output + component) * block_bits + 2 * pairs[component][i];
                order.push_back(first);
                order.push_back(first + 1);
            }
        }
    }
    return order;
}

} // namespace gr::sbcc

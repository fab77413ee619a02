// SPDX-License-Identifier: GPL-3.0-or-later
// Fuzzes the distribution matcher and its inverse. Run tools/fuzz matcher.
#include <gnuradio/sbcc/modulations.h>

#include "input.h"
#include "link/distribution_matcher.h"

#include <array>

// Any bytes come back. Any groups, which a failed block can give, are read within their bounds, and
// are accepted exactly if they have the right composition.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    using namespace gr::sbcc;
    using Bytes = std::vector<std::uint8_t>;
    Input input(data, size);
    const std::vector<int>& shares = modulations()[input.take() % modulations().size()].shares;
    const int length = 1 + input.take<std::uint16_t>() % (input.take() == 0xFF ? 64000 : 1024);
    if (shares.empty()) {
        return -1;
    }
    const DistributionMatcher matcher(shares, length);
    Bytes sent(matcher.bytes(), input.take());
    input.fill(sent.data(), std::min<std::size_t>(sent.size(), input.take()));
    Bytes groups(length);
    Bytes back(sent.size());
    matcher.match(sent.data(), groups.data());
    require(matcher.unmatch(groups.data(), back.data()) && back == sent);

    const auto composition = [&] {
        std::array<int, 8> counts{};
        for (const std::uint8_t group : groups) {
            ++counts.at(group);
        }
        return counts;
    };
    const auto right = composition();
    for (int changes = 0; changes < 16 && !input.empty(); ++changes) {
        const auto place = groups.begin() + input.take<std::uint16_t>() % length;
        const unsigned action = input.take();
        if (action % 4 == 0) {
            *place = action / 4 % shares.size();
        } else if (action % 4 == 1) {
            std::sort(place, groups.end());
        } else {
            std::reverse(place, groups.end());
        }
    }
    require(matcher.unmatch(groups.data(), back.data()) == (composition() == right));
    return 0;
}

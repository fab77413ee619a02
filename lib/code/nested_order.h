// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::sbcc {

/// The bits of a coded block of rate 1/7, in an order of which every start makes a good code: the
/// information, the parity, and the state bits. docs/code.md specifies it. The size must be even.
std::vector<std::uint32_t> nested_order(int block_bits);

} // namespace gr::sbcc

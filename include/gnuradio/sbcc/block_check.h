// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <functional>

namespace gr::sbcc {

/// Says whether a block's bits, one a byte, are right; for example by a CRC.
using BlockCheck = std::function<bool(const std::uint8_t* bits)>;

} // namespace gr::sbcc

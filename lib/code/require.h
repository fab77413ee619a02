// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::sbcc {

/// Returns `value`, or throws an error that names the parameter and its range. NaN fails too.
template <typename T, typename Bound>
T require_range(const char* name, T value, Bound low, Bound high, const std::string& why = "")
{
    if (value >= low && value <= high) {
        return value;
    }
    std::ostringstream text;
    text << name << " must be from " << low << " to " << high;
    if (!why.empty()) {
        text << " (" << why << ")";
    }
    text << ", not " << value;
    throw std::invalid_argument(text.str());
}

} // namespace gr::sbcc

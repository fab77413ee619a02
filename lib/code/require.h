// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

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

/// The error for a parameter whose `text` is none of its `choices`.
inline std::invalid_argument not_one_of(const char* name, const std::vector<std::string>& choices,
                                        const std::string& text)
{
    std::string list;
    for (const std::string& choice : choices) {
        list += list.empty() ? "'" : &choice == &choices.back() ? " or '" : ", '";
        list += choice + "'";
    }
    return std::invalid_argument(name + (" must be " + list) + ", not '" + text + "'");
}

} // namespace gr::sbcc

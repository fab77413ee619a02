// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/link_options.h>

#include <stdexcept>

namespace gr::sbcc {

OnFailure parse_on_failure(const std::string& text)
{
    if (text != "keep" && text != "drop") {
        throw std::invalid_argument("on_failure must be 'keep' or 'drop', not '" + text + "'");
    }
    return text == "keep" ? OnFailure::keep : OnFailure::drop;
}

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/link_options.h>

#include "code/require.h"

namespace gr::sbcc {

OnFailure parse_on_failure(const std::string& text)
{
    if (text != "keep" && text != "drop") {
        throw not_one_of("on_failure", {"keep", "drop"}, text);
    }
    return text == "keep" ? OnFailure::keep : OnFailure::drop;
}

} // namespace gr::sbcc

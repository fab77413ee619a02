// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/decoder_settings.h>

#include "code/require.h"

namespace gr::sbcc {

void DecoderSettings::validate() const
{
    require_range("window", window, 1, window_limit);
    require_range("max_window", max_window, window, window_limit, "no less than window");
    require_range("vertical_iterations", vertical_iterations, 1, vertical_iterations_limit);
    require_range("iterations", iterations, 1, iterations_limit);
    require_range("watched_blocks", watched_blocks, 1, window, "no more than window");
    require_range("llr_threshold", llr_threshold, 0.0, llr_threshold_limit);
    require_range("resync_after", resync_after, 0, resync_after_limit);
    require_range("stop_ber", stop_ber, 0.0, 0.5);
    require_range("threads", threads, 1, threads_limit);
}

} // namespace gr::sbcc

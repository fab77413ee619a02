// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>

namespace gr::sbcc {

enum class Schedule : std::uint8_t {
    /// Visits only blocks that can still gain, and keeps its messages when the window grows.
    fast,
    /// The uniform schedule, with a cold restart when the window grows.
    paper,
};

/// Reads "fast" or "paper"; throws std::invalid_argument for anything else.
Schedule parse_schedule(const std::string& text);
std::string to_string(Schedule schedule);

/// How the sliding-window decoder works. The defaults are the paper's; its symbols are in brackets.
struct DecoderSettings {
    static constexpr int window_limit = 64;
    static constexpr int vertical_iterations_limit = 100;
    static constexpr int iterations_limit = 1000;
    static constexpr int resync_after_limit = 1000;
    static constexpr int threads_limit = 16;
    static constexpr double llr_threshold_limit = 20.0;

    int window = 3;              ///< Blocks in the window (w).
    int max_window = 6;          ///< Largest extended window (w_max); `window` means no extension.
    int vertical_iterations = 1; ///< Rounds between a block's two decoders in one visit (I1).
    int iterations = 20;         ///< Most sweeps over the window before a decision (I2).
    int watched_blocks = 2;      ///< Blocks whose weakness extends the window (tau).
    double llr_threshold = 10.0; ///< Mean |LLR| below which a block is weak (theta).
    int resync_after = 1;   ///< Weak targets in a row that ask for a new chain (N_r); 0: never.
    double stop_ber = 1e-7; ///< Estimated BER that ends the iterations (gamma); 0: never.
    Schedule schedule = Schedule::fast;
    /// Most threads that share the work. Each needs 8000 of a block's bits to be used.
    int threads = 1;

    /// Throws std::invalid_argument, naming the setting and its range.
    void validate() const;
};

} // namespace gr::sbcc

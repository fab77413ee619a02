// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "decoding/crc_aid.h"
#include "decoding/schedule.h"
#include "decoding/window.h"

#include <optional>

namespace gr::sbcc {

/// What the window decoder found out about its target.
struct Decision {
    Reliability reliability;
    double esn0; ///< As a ratio, for each coded bit.
    int iterations;
    int window;
    bool converged;  ///< The target is not weak.
    bool passed_crc; ///< There is a CRC, and the bits have passed it.
    /// As in BlockReport.
    std::vector<float> llrs{};
    std::vector<TraceStep> trace{};

    bool has_failed() const { return !converged && !passed_crc; }
};

/// The paper's sliding-window decoder for one chain, with its three rules against error
/// propagation: window extension, resynchronization and soft stopping.
class WindowDecoder {
public:
    enum class Effort : std::uint8_t {
        full,
        /// A few iterations and no extension: enough to notice that a broken chain decodes again.
        probe,
        /// No iterations: decide from the values that the blocks already have.
        none,
    };

    /// `check` may be empty.
    WindowDecoder(const Code& code, const DecoderSettings& settings, Window::Direction direction,
                  BlockCheck check);

    /// See Window::set_settings.
    void set_settings(const DecoderSettings& settings);
    /// Drops all blocks, ready for another chain.
    void clear();
    /// See Window::push.
    void push(const ChannelBlock& block, const ChannelBlock* earlier, bool starts_chain,
              const std::uint8_t* known_bits = nullptr);
    /// Decides the target into `bits` and slides the window. Returns nothing if there is no target,
    /// or if `more_to_come` and the window needs another block first.
    /// With `may_withdraw`, a target that fails its check is dropped, with all blocks after it.
    std::optional<Decision> decode_target(bool more_to_come, Effort effort, std::uint8_t* bits,
                                          bool may_withdraw = false);
    /// The same before the window is full, if a few iterations make the target pass its CRC.
    std::optional<Decision> decode_target_early(std::uint8_t* bits);

    /// The paper's resynchronization: whether the encoder should be asked for a new chain.
    bool needs_resynchronization() const;
    /// The number of targets in a row that have failed, up to the last one.
    int failed_targets() const { return failed_targets_; }

private:
    void make_schedule_and_crc();
    int iteration_limit(Effort effort) const;
    bool soft_stopping(std::uint8_t* bits);
    bool window_extension(bool more_to_come);
    void count_failure_for_resynchronization(const Decision& decision);
    void trace_iteration(int number);
    void trace_rule(Rule rule);
    Decision decide(std::uint8_t* bits);
    const DecoderSettings& settings() const { return window_.settings(); }

    Window window_;
    BlockCheck check_;
    std::unique_ptr<WindowSchedule> schedule_;
    std::optional<CrcAid> crc_;
    int iterations_ = 0; ///< On the present target, at all widths of the window.
    int failed_targets_ = 0;
    std::vector<TraceStep> trace_; ///< Of the present target.
};

} // namespace gr::sbcc

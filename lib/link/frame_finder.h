// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/fifo.h"
#include "link/preamble_detector.h"

namespace gr::sbcc {

/// Cuts a stream of soft bits into frames, and finds them again after a slip or an outage.
/// What it finds does not depend on the pieces in which the stream arrives.
class FrameFinder {
public:
    struct Found {
        BlockLabel label;
        std::int64_t position;
        float polarity;
        /// What follows the preamble. If there is less than a whole body, the rest is unknown.
        const float* body;
        std::size_t body_size;
    };

    class Listener {
    public:
        virtual ~Listener() = default;
        virtual void on_frame(const Found& frame) = 0;
        /// Once for each frame's time in which nothing was found, beyond what can be bridged.
        virtual void on_silence(std::int64_t frames) = 0;
        virtual void on_foreign_frame(unsigned code_word, std::int64_t position) = 0;
    };

    FrameFinder(const Code& code, bool true_llrs, Listener& listener);

    /// Takes what the next step needs, and returns how many values that were.
    std::size_t push(const float* values, std::size_t count);
    /// Passes on a frame that was cut short.
    void finish();

private:
    enum class State : std::uint8_t { searching, following, collecting };

    std::int64_t end() const { return begin_ + static_cast<std::int64_t>(buffer_.size()); }
    const float* at(std::int64_t position) const { return buffer_.data() + (position - begin_); }
    std::int64_t needed_end() const;
    std::size_t pass_through(const float* values, std::size_t count);
    void step();
    void search();
    void lock(const Preamble& preamble, std::int64_t position);
    BlockLabel unwrap(BlockLabel label, std::int64_t position) const;
    void bridge(const Found& next);
    void emit(Found frame);
    void forget_before(std::int64_t position);

    FrameLayout layout_;
    Listener& listener_;
    PreambleDetector detector_;
    Fifo<float> buffer_;
    std::int64_t begin_;
    State state_ = State::searching;
    /// Where to search next, or where the frame that is due or being collected starts.
    std::int64_t cursor_;
    Found current_{};
    std::optional<Found> last_;
    std::int64_t silent_frames_ = 0;
};

} // namespace gr::sbcc

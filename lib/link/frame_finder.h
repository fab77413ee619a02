// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/fifo.h"
#include "link/preamble_detector.h"

namespace gr::sbcc {

/// A frame's description and body, from whatever has found them.
struct ReceivedFrame {
    FrameDescription description;
    /// The index of the frame's first soft bit.
    std::int64_t position;
    /// -1 if the soft bits are inverted, else 1.
    float polarity;
    /// Still scrambled. If there is less than a whole body, the rest is unknown.
    const float* body;
    std::size_t body_size;
    /// The signal's share of the power in the preamble, or 0 if that was not heard.
    float signal_share = 0;

    std::int64_t end() const { return position + description.frame_bits(); }
};

/// Cuts a stream of soft bits into frames, and finds them again after a slip or an outage.
/// What it finds does not depend on the pieces in which the stream arrives.
class FrameFinder {
public:
    class Listener {
    public:
        virtual ~Listener() = default;
        virtual void on_frame(const ReceivedFrame& frame) = 0;
        /// Once for each frame's time in which nothing was found, beyond what can be bridged.
        virtual void on_silence(std::int64_t frames) = 0;
        virtual void on_foreign_frame(unsigned code_id, std::int64_t position) = 0;
    };

    FrameFinder(CodeFamily& codes, bool true_llrs, Listener& listener);

    /// Takes what the next step needs, and returns how many values that were.
    std::size_t push(const float* values, std::size_t count);
    /// Takes a frame whose place, length and mode are known, so that nothing is searched. Returns
    /// whether its header could be read.
    bool push_frame(const FrameMode& mode, const float* values, std::size_t count);
    /// Passes on a frame that was cut short.
    void finish();

private:
    enum class State : std::uint8_t {
        searching,  ///< For a preamble at any place.
        collecting, ///< The body of the frame whose preamble was read.
        following,  ///< A preamble is due, right after the last frame.
        described,  ///< A frame of version 3 has begun. Its header is spread over all its body.
    };

    /// A QPSK carrier loop may lock a quarter turn off. That swaps the two soft bits of each symbol
    /// and inverts one. A half turn only changes the polarity.
    enum class Turn : std::uint8_t { none, pairs_from_even, pairs_from_odd };

    std::int64_t end() const { return begin_ + static_cast<std::int64_t>(buffer_.size()); }
    static bool begins_pair(std::int64_t position, Turn turn)
    {
        return (position % 2 == 0) == (turn == Turn::pairs_from_even);
    }
    /// The values from `position` with the turn undone; valid until the next call.
    const float* read(std::int64_t position, std::size_t count, Turn turn);
    std::int64_t needed_end() const;
    int bridged_frames() const;
    std::int64_t looked_back_bits() const;
    std::size_t pass_through(const float* values, std::size_t count);
    void step();
    void search();
    bool read_whole_frame(const FrameMode& mode, std::int64_t position, std::size_t count,
                          float polarity);
    /// Reads the rest of a code ID of version 3, and waits for its frame.
    bool is_described(std::int64_t position, unsigned first_word, Turn turn);
    void note_unheard_frames();
    void lock(const Preamble& preamble, std::int64_t position);
    bool bridge(const ReceivedFrame& next);
    void look_back(const ReceivedFrame& next);
    void emit(ReceivedFrame frame);
    void forget_before(std::int64_t position);

    Listener& listener_;
    bool true_llrs_;
    PreambleDetector detector_;
    Fifo<float> buffer_;
    std::vector<float> unturned_;
    std::int64_t begin_;
    State state_ = State::searching;
    Turn turn_ = Turn::none;
    /// Where to search next, or where the frame that is due or being collected starts.
    std::int64_t cursor_;
    ReceivedFrame current_{};
    FrameMode described_{};
    float described_polarity_ = 1;
    std::optional<ReceivedFrame> last_;
    /// The end of `last_` and the length of its mode's frames, which the search needs very often.
    std::int64_t last_end_ = 0;
    std::int64_t frame_bits_;
    std::int64_t silent_frames_ = 0;
};

} // namespace gr::sbcc

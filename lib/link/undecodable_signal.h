// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/stream_decoder.h>

namespace gr::sbcc {

/// Notices soft bits that clearly hold a signal, of which no block decodes. That points to a fault
/// in the flowgraph, and not to the channel.
///
/// A signal has fewer values near zero than Gaussian noise has. So the test needs no scale.
class UndecodableSignal {
public:
    /// `frame_bits`: the length of the frames that are expected.
    explicit UndecodableSignal(std::int64_t frame_bits) : frame_bits_(frame_bits) {}

    /// Takes the soft bits that the decoder has just taken, and its totals after them.
    void push(const float* soft, std::size_t count, const Summary& summary);
    /// Judges an input that was too short for push() to.
    void finish(const Summary& summary);
    /// What is wrong and its likely causes. It is empty again once a block has decoded.
    const std::string& warning() const { return warning_; }

private:
    enum class State : std::uint8_t { watching, warned, decoding };

    void end_window();
    void judge(const Summary& summary, std::int64_t least_bits, std::int64_t least_blocks);

    std::int64_t frame_bits_;
    State state_ = State::watching;
    std::string warning_;
    std::vector<float> samples_;
    std::size_t next_sample_ = 0;
    /// For how many soft bits in a row there has been a signal, and a strong one.
    std::int64_t signal_bits_ = 0;
    std::int64_t strong_bits_ = 0;
};

} // namespace gr::sbcc

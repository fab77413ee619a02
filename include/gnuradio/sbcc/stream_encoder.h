// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/block_label.h>
#include <gnuradio/sbcc/code.h>
#include <gnuradio/sbcc/feedback.h>
#include <gnuradio/sbcc/link_options.h>

#include <memory>
#include <stdexcept>
#include <vector>

namespace gr::sbcc {

/// One block as it is sent.
struct Frame {
    std::vector<std::uint8_t> bits;
    BlockLabel label;
    /// The stream's bytes that begin in this frame, and where in `bits` the first of them does.
    std::uint64_t offset = 0;
    std::size_t length = 0;
    std::size_t first_bit = 0;
    /// Raw: the zeros that fill the block up.
    int padding_bits = 0;
    bool resent = false;
    /// The encoder has nothing to send after this frame, until it is given more.
    bool ends_burst = false;
    /// It is the first after a change_mode(), and holds nothing of the earlier chains.
    bool begins_mode = false;
    /// With hybrid ARQ: it holds more coded bits of earlier blocks, and has no label.
    bool has_increments = false;
};

/// A mode to change to. What is empty stays as it is.
struct ModeChange {
    /// In version 3 it is any multiple of 1/240 from 1/7 to 9/10, and otherwise a Rate.
    std::string rate{};
    /// One of modulations(). It is "qpsk" at first, and only frames of version 3 depend on it.
    std::string modulation{};
    std::optional<int> format_version{};
};

/// Turns a stream of bytes, or of packets, into frames.
class StreamEncoder {
public:
    /// Frames that carry all that the decoder needs.
    static std::unique_ptr<StreamEncoder> framed(const Code& code, const EncoderOptions& options);
    /// The code's own bits and no more.
    static std::unique_ptr<StreamEncoder> raw(const Code& code, const EncoderOptions& options);

    virtual ~StreamEncoder() = default;

    /// How many more bytes make the next frame due. write() takes any number, and keeps them until
    /// they are sent.
    virtual std::size_t wanted() const = 0;
    virtual void write(const std::uint8_t* bytes, std::size_t count) = 0;
    /// Framed only, and not mixed with write(). Throws std::length_error past LinkLimits.
    virtual void write_packet(const std::uint8_t* bytes, std::size_t count) = 0;
    /// Sends all that has been written so far, in a form that the decoder can deliver without more.
    virtual void flush() = 0;
    /// The same, and marks the end of the stream.
    virtual void finish() = 0;

    virtual void feedback(const Feedback& message) = 0;
    /// Starts a new chain.
    virtual void restart() = 0;
    /// Ends the chain and empties the channel interleaver. The frame after that has `begins_mode`
    /// set and, if one is given, this rate. Throws std::logic_error unless can_change_mode().
    void change_mode(std::optional<Rate> rate) { change_to({rate ? to_string(*rate) : ""}); }
    /// The same. Within version 3 the chain goes on, if there is no channel interleaver. Throws
    /// std::invalid_argument, with the reason, for a mode that does not exist.
    virtual void change_to(const ModeChange& /*change*/)
    {
        throw std::logic_error("a change of mode needs framed=True");
    }
    /// True in version 2 of the frames, and while the encoder can still choose that version.
    virtual bool can_change_mode() const { return false; }
    /// The version of the frames; 0 if raw. The first packet or change of mode may raise it to 2.
    virtual int format_version() const { return 0; }

    /// Valid until the next call. Null if there is nothing to send.
    virtual const Frame* next_frame() = 0;
    /// After finish(): the last frame has been taken.
    virtual bool done() const = 0;
    /// An ACK has said that all that was sent has arrived.
    virtual bool confirmed() const = 0;
    /// No byte before this offset will be sent again.
    virtual std::uint64_t oldest_offset() const = 0;
    /// Framed streams only: no burst is under way, and no input waits.
    virtual bool is_idle() const { return false; }
    /// The time until a waiting byte reaches `max_latency_s`. Empty if none waits under that limit.
    virtual std::optional<double> due_in_s() const { return std::nullopt; }

    // These serve one end of a two-way link, and are for framed streams only.
    /// Puts a feedback section into the next data block, in place of one that still waits. That
    /// block is due at once. Throws std::logic_error unless the frames are of version 2, and
    /// std::length_error if the section takes more than half a block.
    virtual void write_feedback_section(const std::uint8_t* /*bytes*/, std::size_t /*count*/)
    {
        throw std::logic_error("a feedback section needs framed=True");
    }
    /// The same in a short frame of its own, which goes before all else, even within a chain, and
    /// suits another mode. If that is of version 2, the section must fit one of its short frames.
    virtual void write_feedback_frame(const std::uint8_t* /*bytes*/, std::size_t /*count*/,
                                      const ModeChange& /*mode*/)
    {
        throw std::logic_error("a feedback section needs framed=True");
    }
    virtual bool has_feedback_section() const { return false; }
    /// With ARQ: sends no block again that begins before this offset. The next block tells the
    /// receiver so.
    virtual void give_up_before(std::uint64_t /*offset*/) {}
    /// While paused, it ends the burst and sends feedback sections, but no data.
    virtual void set_paused(bool /*is_paused*/) {}
    /// An ACK has asked for a block, or for an increment, that has not yet been sent.
    virtual bool has_requests() const { return false; }
    /// At least how many bytes of blocks the input that waits will fill.
    virtual std::size_t pending_bytes() const { return 0; }
};

} // namespace gr::sbcc

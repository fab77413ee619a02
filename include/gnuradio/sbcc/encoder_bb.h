// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/sbcc/code.h>
#include <gnuradio/sbcc/link_options.h>

#include <optional>

namespace gr::sbcc {

/// Bytes, or packets, to coded bits, one an item. See docs/blocks.md.
class encoder_bb : public gr::block {
public:
    using sptr = std::shared_ptr<encoder_bb>;

    /// How long packets wait for company before they are sent, unless `flush_after_s` is given.
    static constexpr double packet_flush_after_s = default_max_latency_s;
    static constexpr double max_flush_after_s = LinkLimits::max_wait_s;

    /// `flush_after_s`: flush when the input has been idle for this long; 0 is never. By default
    /// that is never for a stream, whose coded bits then do not depend on timing. For packets
    /// it is also the default of `max_latency_s`.
    static sptr make(const Code& code, bool framed = true, const EncoderOptions& options = {},
                     std::optional<double> flush_after_s = std::nullopt);

    /// Messages on `pdus` that were malformed, too large, or found the queue full.
    virtual std::int64_t dropped_packets() const = 0;
    /// Does what a message on the port `mode` does, from any thread: ends the chain, and begins
    /// the next at the dictionary's "rate", if it has one. The dictionary becomes the tag
    /// `sbcc_mode` on that chain's first bit. Throws std::invalid_argument for a bad rate, and
    /// std::logic_error if the stream is of version 1.
    virtual void set_mode(const pmt::pmt_t& mode) = 0;

    /// Before the flowgraph starts: the key of a tagged stream's length tags. With none, the output
    /// is a tagged stream once the input has had a tag "packet_len". With an empty key it never is.
    virtual void set_length_tag_key(const std::optional<std::string>& key) = 0;

protected:
    using gr::block::block;
};

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/block_report.h>
#include <gnuradio/sbcc/code.h>
#include <gnuradio/sbcc/feedback.h>
#include <gnuradio/sbcc/stream_encoder.h>
#include <pmt/pmt.h>

#include <optional>

/// The blocks' ports, tags and messages as PMTs.
namespace gr::sbcc {

struct Symbols {
    static const Symbols& get();

    /// Whether the encoder adds tags with this key, for the blocks after it.
    bool is_encoder_tag(const pmt::pmt_t& key) const
    {
        return key == chain_tag || key == tail_tag || key == padding_tag || key == burst_end_tag ||
               key == mode_tag;
    }

    pmt::pmt_t resync_port = pmt::intern("resync");
    pmt::pmt_t flush_port = pmt::intern("flush");
    pmt::pmt_t pdus_port = pmt::intern("pdus");
    pmt::pmt_t mode_port = pmt::intern("mode");
    pmt::pmt_t stats_port = pmt::intern("stats");

    pmt::pmt_t chain_tag = pmt::intern("sbcc_chain");
    pmt::pmt_t tail_tag = pmt::intern("sbcc_tail");
    pmt::pmt_t padding_tag = pmt::intern("sbcc_padding");
    pmt::pmt_t burst_end_tag = pmt::intern("sbcc_burst_end");
    pmt::pmt_t mode_tag = pmt::intern("sbcc_mode");
    pmt::pmt_t time_tag = pmt::intern("tx_time");
    pmt::pmt_t signal_tag = pmt::intern("sbcc_signal");
    pmt::pmt_t length_tag = pmt::intern("sbcc_length");
    pmt::pmt_t failed_tag = pmt::intern("sbcc_failed");
    pmt::pmt_t gap_tag = pmt::intern("sbcc_gap");
};

/// A request to change the mode.
struct Mode {
    pmt::pmt_t dict;
    ModeChange change;
};

/// Throws std::invalid_argument if the message is no dictionary, or has a rate that does not exist.
Mode mode_from(const pmt::pmt_t& message);

/// PMT_NIL if the key is not there, or if `dict` is no dictionary.
pmt::pmt_t entry_of(const pmt::pmt_t& dict, const char* key);
/// The entries of both dictionaries. Where both have a key, `more` gives the value.
pmt::pmt_t merged(pmt::pmt_t dict, const pmt::pmt_t& more);

pmt::pmt_t to_pmt(const BlockReport& report);
pmt::pmt_t to_pmt(const Feedback& message);

/// Empty if the message is not feedback.
std::optional<Feedback> feedback_from(const pmt::pmt_t& message);

/// Empty if the value is not an integer.
std::optional<std::int64_t> integer_from(const pmt::pmt_t& value);

} // namespace gr::sbcc

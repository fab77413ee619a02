// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/chain_encoder.h>
#include <gnuradio/sbcc/stream_encoder.h>

#include "link/fifo.h"
#include "link/frame_format.h"
#include "link/history.h"
#include "link/packets.h"

namespace gr::sbcc {

class FramedEncoder final : public StreamEncoder {
public:
    /// `first_offset` lets a test start just below the point where the offset wraps.
    FramedEncoder(const Code& code, const EncoderOptions& options, std::uint64_t first_offset = 0);

    std::size_t wanted() const override;
    void write(const std::uint8_t* bytes, std::size_t count) override;
    void write_packet(const std::uint8_t* bytes, std::size_t count) override;
    void flush() override { is_flushing_ = true; }
    void finish() override { is_flushing_ = is_finishing_ = true; }
    void feedback(const Feedback& message) override;
    void restart() override { chain_.restart(); }
    const Frame* next_frame() override;
    bool done() const override { return has_sent_last_ && is_idle_ && !history_.has_requests(); }
    bool confirmed() const override { return is_confirmed_; }
    std::uint64_t oldest_offset() const override;

private:
    enum class Input : std::uint8_t { none, bytes, packets };

    void accept(Input input);
    std::size_t pending() const { return bytes_.size() + packets_.pending(); }
    bool has_fresh_block() const;
    bool should_linger() const;
    History::Position now() const { return {offset_, chain_.chain()}; }
    void send_fresh_block();
    void send_again();
    void send(const payload::Content& content);
    void send_tail();

    EncoderOptions options_;
    FrameLayout layout_;
    FrameSealer sealer_;
    TailFit tail_fit_;
    ChainEncoder chain_;
    History history_;

    Input input_ = Input::none;
    Fifo<std::uint8_t> bytes_;
    PacketSplitter packets_;
    std::uint64_t offset_;
    std::uint32_t stream_crc_ = 0;

    bool is_flushing_ = false;
    bool is_finishing_ = false;
    bool has_sent_last_ = false;
    /// All input is sent: what follows only ends the chain and waits for an ACK.
    bool is_closing_ = true;
    bool is_idle_ = true;
    bool is_confirmed_ = false;
    std::int64_t last_fresh_chain_ = 0;
    std::int64_t frames_since_data_ = 0;

    std::vector<std::uint8_t> fragments_;
    std::vector<std::uint8_t> block_bytes_;
    std::vector<std::uint8_t> block_bits_;
    std::vector<std::uint8_t> tail_;
    Frame frame_;
};

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/chain_encoder.h>
#include <gnuradio/sbcc/stream_encoder.h>

#include "code/bit_planes.h"
#include "link/fifo.h"

#include <algorithm>
#include <deque>
#include <stdexcept>

namespace gr::sbcc {
namespace {

class RawEncoder final : public StreamEncoder {
public:
    RawEncoder(const Code& code, const EncoderOptions& options)
        : code_(code), chain_(code, options.chain_blocks, options.terminate_on_resync)
    {
        for (const auto& [name, is_given] :
             {std::pair{"retransmit", options.retransmit},
              {"format_version", options.format_version.has_value()},
              {"stream_id", options.stream_id.has_value()},
              {"interleave_frames", options.interleave_frames != 1},
              {"max_latency_s", options.max_latency_s.value_or(0) != 0}}) {
            if (is_given) {
                throw std::invalid_argument(std::string(name) + " needs framed=True");
            }
        }
    }

    std::size_t wanted() const override
    {
        const std::size_t block = code_.block_bits();
        return (block - std::min(block, bits_.size()) + 7) / 8;
    }

    void write(const std::uint8_t* bytes, std::size_t count) override
    {
        scratch_.resize(8 * count);
        unpack_bytes(bytes, count, scratch_.data());
        bits_.push(scratch_.data(), scratch_.size());
    }

    void write_packet(const std::uint8_t* /*bytes*/, std::size_t /*count*/) override
    {
        throw std::logic_error("packets need framed=True");
    }

    void flush() override
    {
        const std::uint64_t written = sent_bits_ + bits_.size();
        if (flushes_.empty() || flushes_.back() != written) {
            flushes_.push_back(written);
        }
    }

    void finish() override
    {
        flush();
        is_finishing_ = true;
    }

    void feedback(const Feedback& message) override
    {
        if (const auto* request = std::get_if<Resync>(&message)) {
            chain_.resync(*request);
        }
    }

    void restart() override { chain_.restart(); }

    const Frame* next_frame() override
    {
        if (!flushes_.empty() && flushes_.front() == sent_bits_) {
            chain_.terminate();
            flushes_.pop_front();
        }
        frame_.offset = oldest_offset();
        frame_.first_bit = 8 * frame_.offset - sent_bits_;
        frame_.padding_bits = 0;
        if (chain_.tail_due()) {
            frame_.bits.resize(code_.tail_bits());
            frame_.label = chain_.tail(frame_.bits.data());
        } else if (wanted() == 0 || !flushes_.empty()) {
            encode_block();
        } else {
            return nullptr;
        }
        frame_.length = oldest_offset() - frame_.offset;
        return &frame_;
    }

    bool done() const override { return is_finishing_ && bits_.empty() && !chain_.in_chain(); }
    bool confirmed() const override { return false; }
    std::uint64_t oldest_offset() const override { return (sent_bits_ + 7) / 8; }

private:
    void encode_block()
    {
        const std::size_t ready = flushes_.empty() ? bits_.size() : flushes_.front() - sent_bits_;
        const std::size_t taken = std::min<std::size_t>(ready, code_.block_bits());
        scratch_.assign(bits_.data(), bits_.data() + taken);
        scratch_.resize(code_.block_bits());
        bits_.pop(taken);
        sent_bits_ += taken;
        frame_.padding_bits = static_cast<int>(scratch_.size() - taken);
        frame_.bits.resize(code_.coded_bits());
        frame_.label = chain_.encode(scratch_.data(), frame_.bits.data());
    }

    Code code_;
    ChainEncoder chain_;
    Fifo<std::uint8_t> bits_;
    std::vector<std::uint8_t> scratch_;
    std::uint64_t sent_bits_ = 0;
    std::deque<std::uint64_t> flushes_; ///< How many bits had been written at each.
    bool is_finishing_ = false;
    Frame frame_;
};

} // namespace

std::unique_ptr<StreamEncoder> StreamEncoder::raw(const Code& code, const EncoderOptions& options)
{
    return std::make_unique<RawEncoder>(code, options);
}

} // namespace gr::sbcc

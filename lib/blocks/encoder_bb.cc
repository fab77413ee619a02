// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/sbcc/encoder_bb.h>
#include <gnuradio/sbcc/stream_encoder.h>

#include "blocks/messages.h"
#include "blocks/run_watch.h"
#include "blocks/stream_end.h"
#include "blocks/tag_store.h"
#include "code/require.h"

#include <atomic>
#include <chrono>

namespace gr::sbcc {
namespace {

using Clock = std::chrono::steady_clock;

// A source may also feed a block that compares it with the decoder's output. Its buffer must then
// hold all that is under way, or the flowgraph deadlocks.
constexpr unsigned blocks_under_way = 2048;
// Waking the next block's thread takes longer than encoding a frame does.
constexpr long buffered_frames = 16;

class EncoderBlock final : public encoder_bb {
public:
    EncoderBlock(const Code& code, bool framed, const EncoderOptions& options,
                 std::optional<double> flush_after_s)
        : encoder_bb("sbcc_encoder_bb", io_signature::make(framed ? 0 : 1, 1, sizeof(std::uint8_t)),
                     io_signature::make(1, 1, sizeof(std::uint8_t))),
          make_encoder_(
              [=] { return (framed ? StreamEncoder::framed : StreamEncoder::raw)(code, options); }),
          encoder_(make_encoder_()), code_(code), framed_(framed), flush_after_s_(flush_after_s)
    {
        require_range("flush_after_s", flush_after_s.value_or(0), 0.0, max_flush_after_s,
                      "0 is never");
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, buffered_frames * code.coded_bits());
        listen(symbols_.resync_port, [this](const pmt::pmt_t& message) { take_feedback(message); });
        listen(symbols_.flush_port, [this](const pmt::pmt_t&) { wants_flush_ = true; });
        listen(symbols_.pdus_port, [this](const pmt::pmt_t& message) { take_packet(message); });
    }

    std::int64_t dropped_packets() const override { return dropped_packets_; }

    bool check_topology(int inputs, int /*outputs*/) override
    {
        has_stream_ = inputs > 0;
        // The scheduler sizes the input buffer as twice the inverse of this rate. A long history
        // would do that too, but unlock() would then make the block skip as many real items.
        set_relative_rate(1, std::uint64_t{blocks_under_way} / 2 * ((code_.block_bits() + 7) / 8));
        idle_limit_ = std::chrono::duration<double>(
            flush_after_s_.value_or(has_stream_ ? 0 : packet_flush_after_s));
        if (idle_limit_.count() > 0) { // how long the scheduler lets an idle block sleep
            set_blkd_input_timer_value(
                static_cast<unsigned>(std::clamp(idle_limit_.count() * 1000 / 4, 1.0, 250.0)));
        }
        return true;
    }

    bool start() override
    {
        set_relative_rate(std::uint64_t{8} * code_.coded_bits(), code_.block_bits());
        if (runs_.is_another_run(*this)) {
            reset();
            dropped_packets_ = 0;
            wants_flush_ = false;
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        if (has_stream_) {
            const bool needs_input =
                !may_have_output_ && !is_flush_due() && !input_has_ended(*this);
            required[0] = needs_input ? 1 : 0;
        }
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        input_ = has_stream_ ? static_cast<const std::uint8_t*>(inputs[0]) : nullptr;
        input_size_ = has_stream_ ? available[0] : 0;
        auto* output = static_cast<std::uint8_t*>(outputs[0]);
        int produced = 0;
        while (produced < room && (frame_ != nullptr || load_frame(produced))) {
            const std::size_t count =
                std::min<std::size_t>(room - produced, frame_->bits.size() - sent_);
            std::copy_n(&frame_->bits[sent_], count, output + produced);
            produced += static_cast<int>(count);
            sent_ += count;
            frame_ = sent_ < frame_->bits.size() ? frame_ : nullptr;
        }
        may_have_output_ = produced == room;
        return produced == 0 && encoder_->done() && source_has_ended() ? WORK_DONE : produced;
    }

private:
    void reset()
    {
        encoder_ = make_encoder_();
        frame_ = nullptr;
        tags_.clear();
        bytes_read_ = 0;
        last_input_.reset();
        has_finished_ = false;
    }

    // Under lock() a source that has ended can be rewound or replaced. A new stream begins then,
    // once the old one is out.
    bool can_take_input()
    {
        if (has_finished_ && frame_ == nullptr && encoder_->done()) {
            reset();
        }
        return !has_finished_;
    }

    void listen(const pmt::pmt_t& port, const std::function<void(const pmt::pmt_t&)>& handler)
    {
        message_port_register_in(port);
        set_msg_handler(port, [this, handler](const pmt::pmt_t& message) {
            handler(message);
            may_have_output_ = true;
        });
    }

    void take_feedback(const pmt::pmt_t& message)
    {
        if (const auto feedback = feedback_from(message)) {
            encoder_->feedback(*feedback);
        } else {
            encoder_->restart();
        }
    }

    void take_packet(const pmt::pmt_t& message)
    {
        const pmt::pmt_t bytes = pmt::is_pair(message) ? pmt::cdr(message) : message;
        try {
            if (has_stream_) {
                throw std::invalid_argument("to send packets, leave the stream input unconnected");
            }
            if (!pmt::is_u8vector(bytes)) {
                throw std::invalid_argument("a PDU must hold a vector of bytes (u8vector)");
            }
            if (!can_take_input()) {
                throw std::logic_error("a source of the encoder's messages has ended the stream");
            }
            std::size_t size = 0;
            const std::uint8_t* data = pmt::u8vector_elements(bytes, size);
            encoder_->write_packet(data, size);
            last_input_ = Clock::now();
        } catch (const std::logic_error& error) {
            const std::int64_t dropped = ++dropped_packets_;
            if ((dropped & (dropped - 1)) == 0) { // ever more rarely, so as not to flood the log
                d_logger->warn("dropped a packet ({:d} so far): {:s}", dropped, error.what());
            }
        }
    }

    bool is_flush_due() const
    {
        return wants_flush_ || (idle_limit_.count() > 0 && last_input_ &&
                                Clock::now() - *last_input_ >= idle_limit_);
    }

    void read_input()
    {
        if (input_size_ == 0 || !can_take_input()) {
            return;
        }
        const std::size_t count = std::min(input_size_, encoder_->wanted());
        if (count == 0) {
            return;
        }
        const std::uint64_t first = nitems_read(0);
        get_tags_in_range(found_tags_, 0, first, first + count);
        for (const tag_t& tag : found_tags_) {
            if (!symbols_.is_encoder_tag(tag.key)) { // another link's would mislead our receiver
                tags_.add(bytes_read_ + (tag.offset - first), tag);
            }
        }
        encoder_->write(input_, count);
        input_ += count;
        input_size_ -= count;
        bytes_read_ += count;
        consume(0, static_cast<int>(count));
        last_input_ = Clock::now();
    }

    bool source_has_ended()
    {
        if (has_stream_) {
            return input_has_ended(*this);
        }
        // The last packets can be overtaken by the news that their source has finished.
        while (const pmt::pmt_t message = delete_head_nowait(symbols_.pdus_port)) {
            take_packet(message);
        }
        return finished();
    }

    bool load_frame(int produced)
    {
        read_input();
        if (input_size_ == 0 && source_has_ended()) {
            encoder_->finish();
            has_finished_ = true;
        } else if (input_size_ == 0 && is_flush_due()) {
            encoder_->flush();
            wants_flush_ = false;
            last_input_.reset();
        }
        frame_ = encoder_->next_frame();
        sent_ = 0;
        if (frame_ != nullptr) {
            tag_frame(*frame_, nitems_written(0) + produced);
        }
        return frame_ != nullptr;
    }

    void tag_frame(const Frame& frame, std::uint64_t start)
    {
        tags_.for_each(frame.offset, frame.offset + frame.length,
                       [&](std::uint64_t byte, tag_t tag) {
                           tag.offset = start + frame.first_bit + 8 * (byte - frame.offset);
                           add_item_tag(0, tag);
                       });
        tags_.erase(0, encoder_->oldest_offset());
        if (frame.ends_burst) {
            add_item_tag(0, start + frame.bits.size() - 1, symbols_.burst_end_tag, pmt::PMT_T);
        }
        if (!framed_ && frame.label.kind != BlockKind::data) {
            add_item_tag(0, start, frame.label.is_tail() ? symbols_.tail_tag : symbols_.chain_tag,
                         pmt::from_long(frame.label.chain));
        }
        if (frame.padding_bits > 0) {
            add_item_tag(0, start, symbols_.padding_tag, pmt::from_long(frame.padding_bits));
        }
    }

    const Symbols& symbols_ = Symbols::get();
    std::function<std::unique_ptr<StreamEncoder>()> make_encoder_;
    std::unique_ptr<StreamEncoder> encoder_;
    Code code_;
    bool framed_;
    std::optional<double> flush_after_s_;

    bool has_stream_ = true;
    const std::uint8_t* input_ = nullptr;
    std::size_t input_size_ = 0;
    std::uint64_t bytes_read_ = 0;
    std::vector<tag_t> found_tags_;
    TagStore tags_;
    std::atomic<std::int64_t> dropped_packets_ = 0;

    std::chrono::duration<double> idle_limit_{};
    std::optional<Clock::time_point> last_input_;
    bool wants_flush_ = false;
    bool has_finished_ = false;
    RunWatch runs_;

    const Frame* frame_ = nullptr;
    std::size_t sent_ = 0;
    bool may_have_output_ = false;
};

} // namespace

encoder_bb::sptr encoder_bb::make(const Code& code, bool framed, const EncoderOptions& options,
                                  std::optional<double> flush_after_s)
{
    return std::make_shared<EncoderBlock>(code, framed, options, flush_after_s);
}

} // namespace gr::sbcc

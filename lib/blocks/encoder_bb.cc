// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/sbcc/encoder_bb.h>
#include <gnuradio/sbcc/stream_encoder.h>

#include "blocks/length_tags.h"
#include "blocks/messages.h"
#include "blocks/rescued_input.h"
#include "blocks/run_watch.h"
#include "blocks/stream_end.h"
#include "blocks/tag_store.h"
#include "blocks/timed_packets.h"
#include "code/require.h"

#include <atomic>
#include <chrono>
#include <set>
#include <utility>

namespace gr::sbcc {
namespace {

using Clock = std::chrono::steady_clock;

// A source may also feed a block that compares it with the decoder's output. Its buffer must then
// hold all that is under way, or the flowgraph deadlocks.
constexpr unsigned blocks_under_way = 2048;
// Waking the next block's thread takes longer than encoding a frame does.
constexpr long buffered_frames = 16;
// unlock() drops what is in that buffer, which must not be more data than a stock block's holds.
constexpr long most_buffered_bits = 1L << 19U;
// The scheduler rounds a buffer up to whole pages of memory.
constexpr long page_bytes = 4096;
// Each unlock() lets the source write ahead again, so what is kept from it needs a limit.
constexpr std::uint64_t most_waiting_bytes = LinkLimits::max_queued_packet_bytes;
constexpr double longest_sleep_s = 0.25;

class EncoderBlock final : public encoder_bb {
public:
    EncoderBlock(const Code& code, bool framed, const EncoderOptions& options,
                 std::optional<double> flush_after_s)
        : encoder_bb("sbcc_encoder_bb", io_signature::make(framed ? 0 : 1, 1, sizeof(std::uint8_t)),
                     io_signature::make(1, 1, sizeof(std::uint8_t))),
          code_(code), framed_(framed), options_(options), flush_after_s_(flush_after_s)
    {
        require_range("flush_after_s", flush_after_s.value_or(0), 0.0, max_flush_after_s,
                      "0 is never");
        begin_stream();
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, usual_buffered_bits());
        listen(symbols_.resync_port, [this](const pmt::pmt_t& message) { take_feedback(message); });
        listen(symbols_.flush_port, [this](const pmt::pmt_t&) { take_flush(); });
        listen(symbols_.mode_port, [this](const pmt::pmt_t& message) { take_mode(message); });
        listen(symbols_.pdus_port, [this](const pmt::pmt_t& message) { take_packet(message); });
    }

    std::int64_t dropped_packets() const override { return dropped_packets_; }

    void set_mode(const pmt::pmt_t& mode) override
    {
        mode_from(mode);
        if (!can_change_mode_) {
            throw std::logic_error("a change of mode needs framed=True and format_version=2");
        }
        _post(symbols_.mode_port, mode);
    }

    void set_length_tag_key(const std::optional<std::string>& key) override
    {
        length_tag_key_ = key;
        length_tags_ = LengthTags(key);
    }

    bool check_topology(int inputs, int /*outputs*/) override
    {
        if (has_stream_ != (inputs > 0)) {
            has_stream_ = inputs > 0;
            begin_stream();
        }
        keep_input_through_unlock();
        // The scheduler sizes the input buffer as twice the inverse of this rate. A long history
        // would do that too, but unlock() would then make the block skip as many real items.
        set_relative_rate(1, std::uint64_t{blocks_under_way} / 2 * ((code_.block_bits() + 7) / 8));
        idle_limit_ = std::chrono::duration<double>(
            flush_after_s_.value_or(has_stream_ ? 0 : packet_flush_after_s));
        const bool is_timed =
            options_.max_latency_s.value_or(has_stream_ ? 0 : idle_limit_.count()) > 0;
        const bool user_chose_buffer =
            max_output_buffer(0) > 0 ||
            (min_output_buffer(0) > 0 && min_output_buffer(0) != usual_buffered_bits());
        if (is_timed && !user_chose_buffer) { // a radio keeps it full, which delays every byte
            set_min_output_buffer(0, 0);
            set_max_output_buffer(0,
                                  std::max(1L, code_.coded_bits() / 2 / page_bytes) * page_bytes);
        }
        return true;
    }

    bool start() override
    {
        set_relative_rate(std::uint64_t{8} * code_.coded_bits(), code_.block_bits());
        if (runs_.is_another_run(*this)) {
            earlier_streams_ = 0;
            begin_stream();
            output_tags_.clear();
            length_tags_ = LengthTags(length_tag_key_);
            dropped_packets_ = 0;
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        if (has_stream_) {
            const bool needs_input =
                !may_have_output_ && seconds_to_wait() > 0 && !input_has_ended(*this);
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
        output_tags_.move_to_output(*this, bits_written_, bits_written_ + produced);
        bits_written_ += produced;
        may_have_output_ = produced == room;
        can_change_mode_ = encoder_->can_change_mode();
        // This is how long the scheduler lets an idle block sleep.
        set_blkd_input_timer_value(static_cast<unsigned>(std::max(1.0, 1000 * seconds_to_wait())));
        return produced == 0 && encoder_->done() && source_has_ended() ? WORK_DONE : produced;
    }

private:
    long usual_buffered_bits() const
    {
        return std::min(buffered_frames * code_.coded_bits(), most_buffered_bits);
    }

    void begin_stream()
    {
        EncoderOptions options = options_;
        if (!has_stream_ && !options.max_latency_s) {
            options.max_latency_s = flush_after_s_;
        }
        if (options.stream_id) { // the decoder would ignore a second stream with the same ID
            *options.stream_id += earlier_streams_;
        }
        encoder_ = (framed_ ? StreamEncoder::framed : StreamEncoder::raw)(code_, options);
        if (mode_) {
            encoder_->change_to(mode_->change);
        }
        can_change_mode_ = encoder_->can_change_mode();
        flush_places_.clear();
        timed_packets_ = {};
        frame_ = nullptr;
        input_tags_.clear();
        bytes_read_ = 0;
        last_input_.reset();
        has_finished_ = false;
    }

    // Under lock() a source that has ended can be rewound or replaced. A new stream begins then,
    // once the old one is out.
    bool can_take_input()
    {
        if (has_finished_ && frame_ == nullptr && encoder_->done()) {
            ++earlier_streams_;
            begin_stream();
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

    void take_mode(const pmt::pmt_t& message)
    {
        try {
            const Mode wanted = mode_from(message);
            encoder_->change_to(wanted.change);
            mode_ = mode_from(merged(mode_ ? mode_->dict : pmt::make_dict(), wanted.dict));
        } catch (const std::logic_error& error) {
            d_logger->warn("ignored a message on the port mode: {:s}", error.what());
        }
    }

    // A flush is for all that has reached the block, and for nothing later.
    void take_flush()
    {
        if (has_stream_) {
            flush_places_.insert(bytes_read_ + waiting_input(*this));
        } else {
            take_waiting_packets();
            timed_packets_.flush(*encoder_);
        }
    }

    // The scheduler may hand over the messages of other ports first, though they came later.
    void take_waiting_packets()
    {
        while (const pmt::pmt_t message = delete_head_nowait(symbols_.pdus_port)) {
            take_packet(message);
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
            const pmt::pmt_t metadata = pmt::is_pair(message) ? pmt::car(message) : pmt::PMT_NIL;
            timed_packets_.write(*encoder_, bytes, entry_of(metadata, "tx_time"));
            last_input_ = Clock::now();
        } catch (const std::logic_error& error) {
            const std::int64_t dropped = ++dropped_packets_;
            if ((dropped & (dropped - 1)) == 0) { // ever more rarely, so as not to flood the log
                d_logger->warn("dropped a packet ({:d} so far): {:s}", dropped, error.what());
            }
        }
    }

    std::optional<double> seconds_to_idle_flush() const
    {
        if (idle_limit_.count() == 0 || !last_input_) {
            return std::nullopt;
        }
        return std::max(0.0, (idle_limit_ - (Clock::now() - *last_input_)).count());
    }

    double seconds_to_wait() const
    {
        return std::min({longest_sleep_s, seconds_to_idle_flush().value_or(longest_sleep_s),
                         encoder_->due_in_s().value_or(longest_sleep_s)});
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
        get_input_tags(*this, count, found_tags_);
        take_bytes(input_, count, found_tags_);
        input_ += count;
        input_size_ -= count;
        consume(0, static_cast<int>(count));
    }

    void keep_input_through_unlock()
    {
        TaggedItems<std::uint8_t> waiting;
        rescue_input(*this, waiting);
        if (waiting.items.empty() || !has_stream_) {
            return;
        }
        if (can_take_input() && bytes_read_ - encoder_->oldest_offset() < most_waiting_bytes) {
            take_bytes(waiting.items.data(), waiting.items.size(), waiting.tags);
            may_have_output_ = true;
        } else {
            d_logger->warn("unlock() has dropped {:d} bytes that were not yet sent",
                           waiting.items.size());
        }
    }

    void take_bytes(const std::uint8_t* bytes, std::size_t count, const std::vector<tag_t>& tags)
    {
        for (const tag_t& tag : tags) {
            if (!symbols_.is_encoder_tag(tag.key)) { // another link's would mislead our receiver
                input_tags_.add(bytes_read_ + tag.offset, length_tags_.from_bytes(tag));
            }
        }
        for (const std::uint64_t end = bytes_read_ + count; bytes_read_ < end;) {
            const bool meets_flush = !flush_places_.empty() && *flush_places_.begin() < end;
            const std::size_t size = (meets_flush ? *flush_places_.begin() : end) - bytes_read_;
            encoder_->write(bytes, size);
            bytes += size;
            bytes_read_ += size;
            flush_if_reached();
        }
        last_input_ = Clock::now();
    }

    void flush_if_reached()
    {
        if (flush_places_.erase(bytes_read_) > 0) {
            encoder_->flush();
        }
    }

    bool source_has_ended()
    {
        if (has_stream_) {
            return input_has_ended(*this);
        }
        take_waiting_packets();
        return finished() && timed_packets_.empty();
    }

    bool load_frame(int produced)
    {
        flush_if_reached();
        read_input();
        if (input_size_ == 0 && source_has_ended()) {
            encoder_->finish();
            has_finished_ = true;
        }
        take_next_frame(bits_written_ + produced);
        // Only when nothing else is due. A flush among waiting data would spend two tails there,
        // and a link that has fallen behind would never catch up.
        if (frame_ == nullptr && input_size_ == 0 && seconds_to_idle_flush() == 0) {
            timed_packets_.flush(*encoder_);
            last_input_.reset();
            take_next_frame(bits_written_ + produced);
        }
        return frame_ != nullptr;
    }

    void take_next_frame(std::uint64_t start)
    {
        if (const pmt::pmt_t time = timed_packets_.release(*encoder_); !pmt::is_null(time)) {
            output_tags_.add(start, symbols_.time_tag, time);
        }
        frame_ = encoder_->next_frame();
        sent_ = 0;
        if (frame_ != nullptr) {
            tag_frame(*frame_, start);
        }
    }

    void tag_frame(const Frame& frame, std::uint64_t start)
    {
        const std::uint64_t end = start + frame.bits.size();
        input_tags_.for_each(
            frame.offset, frame.offset + frame.length, [&](std::uint64_t byte, const tag_t& tag) {
                // A block that packs bits rounds the place of a tag, by up to half a byte.
                const int bit = framed_ && tag.key == symbols_.length_tag ? 3 : 0;
                output_tags_.add(start + frame.first_bit + 8 * (byte - frame.offset) + bit, tag);
            });
        input_tags_.erase(0, encoder_->oldest_offset());
        length_tags_.cut_frame(output_tags_, start, end, framed_ && !frame.ends_burst);
        if (frame.begins_mode && mode_) {
            output_tags_.add(start, symbols_.mode_tag, mode_->dict);
        }
        if (frame.ends_burst) {
            output_tags_.add(end - 1, symbols_.burst_end_tag, pmt::PMT_T);
        }
        if (!framed_ && frame.label.kind != BlockKind::data) {
            output_tags_.add(start, frame.label.is_tail() ? symbols_.tail_tag : symbols_.chain_tag,
                             pmt::from_long(frame.label.chain));
        }
        if (frame.padding_bits > 0) {
            output_tags_.add(start, symbols_.padding_tag, pmt::from_long(frame.padding_bits));
        }
    }

    const Symbols& symbols_ = Symbols::get();
    Code code_;
    bool framed_;
    EncoderOptions options_;
    std::optional<double> flush_after_s_;
    std::unique_ptr<StreamEncoder> encoder_;
    std::uint32_t earlier_streams_ = 0; ///< In this run.
    /// All that the messages on the port `mode` have asked for, with the newest value of each key.
    std::optional<Mode> mode_;
    std::atomic<bool> can_change_mode_ = false;

    bool has_stream_ = true;
    const std::uint8_t* input_ = nullptr;
    std::size_t input_size_ = 0;
    std::uint64_t bytes_read_ = 0;
    std::vector<tag_t> found_tags_;
    TagStore input_tags_;
    std::optional<std::string> length_tag_key_;
    LengthTags length_tags_{std::nullopt};
    TimedPackets timed_packets_;
    std::atomic<std::int64_t> dropped_packets_ = 0;

    std::chrono::duration<double> idle_limit_{};
    std::optional<Clock::time_point> last_input_;
    std::set<std::uint64_t> flush_places_;
    bool has_finished_ = false;
    RunWatch runs_;

    const Frame* frame_ = nullptr;
    std::size_t sent_ = 0;
    std::uint64_t bits_written_ = 0;
    TagStore output_tags_;
    bool may_have_output_ = false;
};

} // namespace

encoder_bb::sptr encoder_bb::make(const Code& code, bool framed, const EncoderOptions& options,
                                  std::optional<double> flush_after_s)
{
    return std::make_shared<EncoderBlock>(code, framed, options, flush_after_s);
}

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
//
// A seeded property test of version 2. Either end restarts, frames are erased, cut and repeated,
// and feedback is lost, delayed and replayed. SBCC_LINK_RUNS sets the number of runs.
#include <gnuradio/sbcc/stream_decoder.h>
#include <gnuradio/sbcc/stream_encoder.h>

#include "code/split_mix.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <map>
#include <set>
#include <utility>

namespace gr::sbcc::testing {
namespace {

using Bytes = std::vector<std::uint8_t>;

struct Sender {
    std::unique_ptr<StreamEncoder> encoder;
    /// A stream of bytes is kept as packets of one byte, so that both are checked in one way.
    std::vector<Bytes> items;
    std::vector<bool> is_delivered; ///< By any receiver.
    std::uint64_t sent_bytes = 0;
};

class Receiver final : public StreamDecoder::Listener {
public:
    Receiver(const Code& code, const DecoderOptions& options, std::vector<Sender>& senders,
             bool has_packets)
        : decoder(StreamDecoder::framed(code, {}, options, *this)), senders_(senders),
          has_packets_(has_packets)
    {
    }

    void hear(const Bytes& bits, float gain)
    {
        std::vector<float> soft(bits.size());
        std::transform(bits.begin(), bits.end(), soft.begin(),
                       [&](std::uint8_t bit) { return bit != 0 ? gain : -gain; });
        for (std::size_t done = 0; done < soft.size();) {
            done += decoder->push(&soft[done], soft.size() - done);
        }
    }

    std::unique_ptr<StreamDecoder> decoder;
    std::vector<Feedback> outbox;
    std::map<std::uint32_t, std::set<std::size_t>> delivered; ///< The items of each stream.
    std::map<std::uint32_t, std::uint64_t> accounted; ///< Its pieces leave no hole before this.
    std::uint64_t lost_bytes = 0;

private:
    void deliver(std::uint32_t stream, std::size_t index, const Bytes& item)
    {
        ASSERT_LT(index, senders_.at(stream).items.size()) << "it was never sent";
        ASSERT_EQ(item, senders_[stream].items[index]) << "wrong data passed as good";
        ASSERT_TRUE(delivered[stream].insert(index).second) << "delivered twice";
        ASSERT_EQ(*delivered[stream].rbegin(), index) << "out of order";
        senders_[stream].is_delivered[index] = true;
    }

    void on_piece(const Piece& piece) override
    {
        const bool is_good = piece.kind == Piece::Kind::good;
        lost_bytes += is_good ? 0 : piece.size;
        const auto stream = decoder->summary().stream_id;
        if (!stream) {
            ASSERT_FALSE(is_good);
            return;
        }
        ASSERT_LE(piece.offset, accounted[*stream]) << "bytes are neither delivered nor counted";
        accounted[*stream] = piece.offset + piece.size;
        for (std::size_t i = 0; is_good && i < piece.size; ++i) {
            deliver(*stream, piece.offset + i, {piece.data[i]});
        }
    }

    void on_packet(const Bytes& packet) override
    {
        ASSERT_GE(packet.size(), 2U);
        deliver(packet[0], packet[1], packet);
    }

    void on_feedback(const Feedback& message) override
    {
        outbox.push_back(message);
        const auto* ack = std::get_if<Receipt>(&message);
        if (ack != nullptr && !has_packets_) {
            const std::set<std::size_t>& items = delivered[ack->stream_id.value()];
            ASSERT_EQ(std::distance(items.lower_bound(ack->lost_until),
                                    items.lower_bound(ack->delivered)),
                      ack->delivered - ack->lost_until)
                << "acknowledged, but not delivered";
        }
    }

    void on_report(const BlockReport& /*report*/) override {}
    void on_notice(const std::string& /*text*/) override {}

    std::vector<Sender>& senders_;
    bool has_packets_;
};

class UnreliableLink {
public:
    UnreliableLink(const std::vector<Code>& codes, std::uint64_t seed)
        : random_(seed), code_(codes[random_.below(static_cast<int>(codes.size()))]),
          has_packets_(one_in(2)), fault_odds_(4 << random_.below(4))
    {
        receiving_.retransmit = sending_.retransmit = !one_in(3);
        receiving_.history_blocks = sending_.history_blocks =
            one_in(3) ? 4 : default_history_blocks;
        sending_.interleave_frames = one_in(3) ? 2 + random_.below(4) : 1;
        sending_.chain_blocks = random_.below(8);
        sending_.terminate_on_resync = !one_in(4);
        sending_.linger_blocks = 60;
        sending_.max_latency_s = one_in(2) ? 3 : 0;
        sending_.clock = [this] { return static_cast<double>(now_); };
        restart_sender();
        restart_receiver();
    }

    void run()
    {
        for (int steps = 10 + random_.below(60); steps > 0; --steps) {
            act_at_random();
            step(true);
        }
        // The channel is clean from here on, and the sender has a few chains more to send.
        for (int burst = 0; burst < 2; ++burst) {
            write();
            sender().encoder->flush();
            run_until_silent();
        }
        sender().encoder->finish();
        run_until_silent();
        check_the_end();
    }

private:
    bool one_in(int odds) { return random_.below(odds) == 0; }
    Sender& sender() { return senders_.back(); }
    std::uint32_t stream() const { return senders_.size() - 1; }

    void restart_sender()
    {
        sending_.stream_id = senders_.size();
        senders_.push_back({StreamEncoder::framed(code_, sending_), {}, {}});
        can_be_whole_ = sending_.retransmit && sending_.history_blocks > 4;
    }

    void restart_receiver()
    {
        receiver_ = std::make_unique<Receiver>(code_, receiving_, senders_, has_packets_);
    }

    void write()
    {
        Bytes data(2 + random_.below(one_in(3) ? code_.block_bits() / 3 : 20));
        std::generate(data.begin(), data.end(), [&] { return random_.next(); });
        std::vector<Bytes>& items = sender().items;
        if (has_packets_) {
            data[0] = stream();
            data[1] = items.size();
            sender().encoder->write_packet(data.data(), data.size());
            items.push_back(data);
        } else {
            sender().encoder->write(data.data(), data.size());
            for (const std::uint8_t byte : data) {
                items.push_back({byte});
            }
        }
        sender().is_delivered.resize(items.size());
    }

    void act_at_random()
    {
        if (one_in(40)) {
            restart_sender();
        }
        if (one_in(60)) {
            restart_receiver();
            can_be_whole_ = false;
        }
        if (one_in(2)) {
            write();
        }
        if (one_in(6)) {
            sender().encoder->flush();
        }
        if (one_in(50)) {
            sender().encoder->change_mode(
                static_cast<Rate>(random_.below(static_cast<int>(all_rates().size()))));
        }
    }

    // Returns whether anything is still under way.
    bool step(bool has_faults)
    {
        ++now_;
        while (!in_flight_.empty() && in_flight_.begin()->first <= now_) {
            sender().encoder->feedback(in_flight_.extract(in_flight_.begin()).mapped());
        }
        const Frame* frame = sender().encoder->next_frame();
        if (frame != nullptr) {
            sender().sent_bytes = std::max(sender().sent_bytes, frame->offset + frame->length);
            has_faults ? carry_badly(frame->bits) : receiver_->hear(frame->bits, 1);
        }
        return_feedback(has_faults);
        const std::vector<bool>& is_delivered = sender().is_delivered;
        if (sender().encoder->confirmed() && sender().encoder->is_idle()) {
            EXPECT_EQ(std::count(is_delivered.begin(), is_delivered.end(), false), 0)
                << "confirmed, but not delivered";
        }
        return frame != nullptr || !in_flight_.empty();
    }

    void carry_badly(Bytes bits)
    {
        sent_.emplace_back(stream(), bits);
        outage_ = one_in(4 * fault_odds_) ? random_.below(12) : std::max(0, outage_ - 1);
        if (one_in(fault_odds_)) {
            bits.resize(random_.below(static_cast<int>(bits.size())));
        }
        receiver_->hear(bits, outage_ > 0 || one_in(fault_odds_) ? 0 : 1);
        if (one_in(2 * fault_odds_)) {
            const std::size_t first = random_.below(static_cast<int>(sent_.size()));
            const std::size_t end = std::min(sent_.size(), first + 1 + random_.below(8));
            for (std::size_t i = first; i < end; ++i) {
                receiver_->hear(sent_[i].second, 1);
                can_be_whole_ = can_be_whole_ && sent_[i].first == stream();
            }
        }
    }

    void return_feedback(bool has_faults)
    {
        for (const Feedback& message : std::exchange(receiver_->outbox, {})) {
            returned_.push_back(message);
            if (!has_faults || !one_in(3)) {
                in_flight_.emplace(now_ + 1 + random_.below(has_faults ? 15 : 1), message);
            }
        }
        if (has_faults && !returned_.empty() && one_in(4)) {
            in_flight_.emplace(now_, returned_[random_.below(static_cast<int>(returned_.size()))]);
        }
    }

    void run_until_silent()
    {
        for (int steps = 0; step(false); ++steps) {
            ASSERT_LT(steps, 3000) << "the sender never falls silent";
        }
        // A channel does not stop. The decoder may still wait for the end of a frame that was cut.
        receiver_->hear(Bytes(std::size_t{10} * code_.block_bits()), 0);
    }

    void check_the_end()
    {
        const Summary& summary = receiver_->decoder->summary();
        ASSERT_TRUE(sender().encoder->done() && summary.ended) << "stalled";
        ASSERT_EQ(summary.stream_id, stream());
        const bool is_whole = receiver_->delivered[stream()].size() == sender().items.size();
        EXPECT_GE(summary.good_bytes + summary.lost_bytes, sender().sent_bytes);
        EXPECT_TRUE(is_whole || summary.lost_bytes > 0 || summary.cut_streams > 0);
        if (!has_packets_) {
            EXPECT_EQ(receiver_->accounted[stream()], sender().items.size());
            EXPECT_EQ(summary.lost_bytes, receiver_->lost_bytes);
        }
        if (can_be_whole_) {
            EXPECT_TRUE(is_whole && sender().encoder->confirmed());
        }
    }

    SplitMix random_;
    const Code& code_;
    bool has_packets_;
    int fault_odds_;
    EncoderOptions sending_;
    DecoderOptions receiving_;
    std::vector<Sender> senders_;
    std::unique_ptr<Receiver> receiver_;
    /// ARQ has had all that it needs to deliver the whole of the newest stream.
    bool can_be_whole_ = false;

    int now_ = 0;
    int outage_ = 0;
    std::vector<std::pair<std::uint32_t, Bytes>> sent_;
    std::vector<Feedback> returned_;
    std::multimap<int, Feedback> in_flight_;
};

TEST(UnreliableLink, NeverLiesAndNeverStalls)
{
    const char* const wanted = std::getenv("SBCC_LINK_RUNS"); // NOLINT(concurrency-mt-unsafe)
    const std::uint64_t runs = wanted != nullptr ? std::stoull(wanted) : 200;
    const std::vector<Code> codes{Code(512), Code(1024, Rate::one_half)};
    for (std::uint64_t seed = 0; seed < runs && !HasFailure(); ++seed) {
        SCOPED_TRACE("seed " + std::to_string(seed));
        UnreliableLink(codes, seed).run();
    }
}

} // namespace
} // namespace gr::sbcc::testing

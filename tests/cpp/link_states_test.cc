// SPDX-License-Identifier: GPL-3.0-or-later
//
// Each transition between the states of FramedEncoder and of Reassembler.
#include "link/framed_encoder.h"
#include "link/reassembler.h"

#include <gtest/gtest.h>

namespace gr::sbcc::testing {
namespace {

class EncoderStates : public ::testing::Test {
protected:
    using State = FramedEncoder::State;

    void start(EncoderOptions options = {})
    {
        options.stream_id = 1;
        options.clock = [this] { return now_s; };
        encoder = std::make_unique<FramedEncoder>(Code(1024), options);
    }

    void write(std::size_t count) const
    {
        encoder->write(std::vector<std::uint8_t>(count).data(), count);
    }

    /// The state after each frame that is due.
    std::vector<State> states() const
    {
        std::vector<State> seen;
        while (const Frame* frame = encoder->next_frame()) {
            seen.push_back(encoder->state());
            EXPECT_EQ(frame->ends_burst, seen.back() == State::idle);
        }
        return seen;
    }

    std::unique_ptr<FramedEncoder> encoder;
    double now_s = 0;
};

TEST_F(EncoderStates, StaysIdleUntilInputIsDue)
{
    start();
    encoder->flush();
    write(encoder->wanted() - 1);
    EXPECT_TRUE(states().empty());
    write(1);
    EXPECT_EQ(states(), std::vector{State::sending});
}

TEST_F(EncoderStates, ClosesAfterAFlush)
{
    start();
    write(200);
    encoder->flush();
    EXPECT_EQ(states(), (std::vector{State::sending, State::closing, State::closing, State::idle}));
    EXPECT_FALSE(encoder->done());
    encoder->finish();
    EXPECT_EQ(states(), std::vector{State::idle});
    EXPECT_TRUE(encoder->done());
}

TEST_F(EncoderStates, ClosesWhenItsQueueIsEmptyUnderALimitOnLatency)
{
    EncoderOptions options;
    options.max_latency_s = 1;
    start(options);
    write(200);
    EXPECT_TRUE(states().empty());
    now_s = 1;
    EXPECT_EQ(states(), (std::vector{State::sending, State::sending, State::closing, State::idle}));
}

TEST_F(EncoderStates, KeepsClosingUntilAnAckComes)
{
    EncoderOptions options;
    options.retransmit = true;
    start(options);
    write(5);
    encoder->flush();
    for (int frame = 0; frame < 5; ++frame) {
        encoder->next_frame();
        EXPECT_EQ(encoder->state(), State::closing);
    }
    encoder->feedback(Receipt{5, 4, {}, 1, 5});
    EXPECT_EQ(states(), std::vector{State::idle});
    EXPECT_TRUE(encoder->confirmed());
    EXPECT_EQ(encoder->oldest_offset(), 5);
}

TEST_F(EncoderStates, LeavesIdleForAnAckThatAsksForABlock)
{
    EncoderOptions options;
    options.retransmit = true;
    options.linger_blocks = 0;
    start(options);
    write(5);
    encoder->flush();
    EXPECT_EQ(states(), std::vector{State::idle});
    encoder->feedback(Receipt{5, 0, {{0, 5}}, 1});
    EXPECT_EQ(encoder->state(), State::closing);
    EXPECT_TRUE(encoder->next_frame()->resent);
}

TEST_F(EncoderStates, ClosesAfterARequestThatWaitedForAPauseToEnd)
{
    EncoderOptions options;
    options.retransmit = true;
    options.linger_blocks = 0;
    start(options);
    write(300);
    encoder->flush();
    states();
    encoder->set_paused(true);
    encoder->feedback(Receipt{300, 0, {{0, 300}}, 1});
    EXPECT_EQ(states().back(), State::idle);
    encoder->set_paused(false);
    const std::vector<State> seen = states();
    EXPECT_EQ(seen.front(), State::closing);
    EXPECT_EQ(seen.back(), State::idle);
}

TEST_F(EncoderStates, GivesUpWholeBlocks)
{
    EncoderOptions options;
    options.retransmit = true;
    start(options);
    write(300);
    const std::size_t first_block = encoder->next_frame()->length;
    encoder->next_frame();
    encoder->give_up_before(1);
    EXPECT_EQ(encoder->oldest_offset(), first_block);
}

class ReassemblerStates : public ::testing::Test, private StreamDecoder::Listener {
protected:
    using State = Reassembler::State;

    /// Adds a good block of ten bytes, and returns the state after it.
    State add(std::uint32_t stream_id, std::uint64_t offset, bool last = false,
              std::uint32_t kept_bytes = 0)
    {
        const std::vector<std::uint8_t> data(10);
        reassembler.add_good(
            {offset, data.data(), data.size(), false, false, last, 0, stream_id, kept_bytes}, {},
            {});
        return reassembler.state();
    }

    DecoderOutput output{*this, OnFailure::keep};
    Reassembler reassembler{FrameMode::of(Code(512), 2), {OnFailure::keep, 0, true}, output};
    std::uint64_t filled_bytes = 0;

private:
    void on_piece(const Piece& piece) override
    {
        filled_bytes += piece.kind == Piece::Kind::failed ? piece.size : 0;
    }
    void on_packet(const std::vector<std::uint8_t>& /*packet*/) override {}
    void on_report(const BlockReport& /*report*/) override {}
    void on_feedback(const Feedback& /*message*/) override {}
    void on_notice(const std::string& /*text*/) override {}
};

TEST_F(ReassemblerStates, ListensUntilABlockIsGood)
{
    reassembler.add_failed(std::vector<std::uint8_t>(10).data(), 10, {}, {});
    reassembler.note_silence(1000);
    EXPECT_EQ(reassembler.state(), State::listening);
    EXPECT_EQ(add(1, 0), State::receiving);
    EXPECT_EQ(add(1, 10, true), State::ended);
}

TEST_F(ReassemblerStates, CompletesAStreamWhoseEndCameFirst)
{
    EXPECT_EQ(add(1, 10, true, 10), State::completing);
    EXPECT_TRUE(output.summary.end_seen && !output.summary.ended);
    EXPECT_EQ(add(1, 0), State::ended);
    EXPECT_EQ(output.summary.good_bytes, 20);
}

TEST_F(ReassemblerStates, GivesUpAfterALongSilenceOnlyOnceTheEndWasSeen)
{
    add(1, 10, false, 10);
    reassembler.note_silence(1000);
    EXPECT_EQ(output.summary.lost_bytes, 0);
    add(1, 20, true, 20);
    reassembler.note_silence(10);
    EXPECT_EQ(reassembler.state(), State::completing);
    reassembler.note_silence(64);
    EXPECT_EQ(reassembler.state(), State::ended);
    EXPECT_EQ(output.summary.lost_bytes, 10);
}

TEST_F(ReassemblerStates, ReceivesAnotherStreamFromAnyState)
{
    add(1, 0);
    EXPECT_EQ(add(2, 0), State::receiving);
    EXPECT_EQ(add(2, 20, true, 20), State::completing);
    EXPECT_EQ(add(3, 0), State::receiving);
    EXPECT_EQ(add(3, 10, true), State::ended);
    EXPECT_EQ(add(4, 0), State::receiving);
    EXPECT_EQ(output.summary.cut_streams, 1);
    EXPECT_EQ(output.summary.lost_bytes, 10);
}

TEST_F(ReassemblerStates, CountsANewStreamsFailedShortBlocksOnce)
{
    Reassembler one_way{FrameMode::of(Code(512), 2), {}, output};
    const std::vector<std::uint8_t> data(20);
    one_way.add_good({0, data.data(), 4, false, false, true, 0, 1}, {}, {});
    for (int block = 0; block < 3; ++block) {
        one_way.add_failed(data.data(), data.size(), {}, {});
    }
    one_way.add_good({12, data.data(), 4, false, false, false, 0, 2}, {}, {});
    EXPECT_EQ(output.summary.lost_bytes, 12);
}

TEST_F(ReassemblerStates, GoesOnAfterAnOutageOfGigabytes)
{
    add(1, 0);
    add(1, 3'000'000'000);
    EXPECT_EQ(output.summary.good_bytes, 20);
    EXPECT_EQ(output.summary.lost_bytes, 3'000'000'000 - 10);
    EXPECT_EQ(filled_bytes, 0);
}

TEST_F(ReassemblerStates, DoesNotFillInGigabytesThatEmptyBlocksHaveAddedUp)
{
    constexpr std::uint32_t step = 100'000'000;
    add(1, 0);
    for (std::uint32_t offset = step; offset <= 10 * step; offset += step) {
        reassembler.add_good({offset, nullptr, 0, false, false, false, 0, 1, offset}, {}, {});
    }
    reassembler.release();
    EXPECT_EQ(output.summary.lost_bytes, 10 * step - 10);
    EXPECT_EQ(filled_bytes, 0);
}

} // namespace
} // namespace gr::sbcc::testing

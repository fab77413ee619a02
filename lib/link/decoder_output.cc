// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/decoder_output.h"

namespace gr::sbcc {

void DecoderOutput::piece(Piece piece)
{
    if (piece.size == 0) {
        return;
    }
    if (piece.kind == Piece::Kind::failed && on_failure_ == OnFailure::drop) {
        piece.kind = Piece::Kind::gap;
        piece.data = nullptr;
        piece.llrs = nullptr;
    }
    count(piece);
    listener_.on_piece(piece);
}

void DecoderOutput::count(const Piece& piece)
{
    (piece.kind == Piece::Kind::good ? summary.good_bytes : summary.lost_bytes) += piece.size;
}

void DecoderOutput::packet(const std::vector<std::uint8_t>& packet)
{
    ++summary.packets;
    listener_.on_packet(packet);
}

void DecoderOutput::report(BlockReport report)
{
    report.index = summary.blocks++;
    summary.failed_blocks += report.ok ? 0 : 1;
    summary.recovered_blocks += report.recovered ? 1 : 0;
    listener_.on_report(report);
}

void DecoderOutput::feedback(const Feedback& message)
{
    const auto* request = std::get_if<Resync>(&message);
    if (request != nullptr && request->chain != last_broken_chain_) {
        last_broken_chain_ = request->chain;
        ++summary.resyncs;
    }
    listener_.on_feedback(message);
}

void DecoderOutput::mode(const FrameMode& mode)
{
    if (mode != mode_) {
        mode_ = mode;
        summary.format_version = mode.version;
        summary.rate = mode.rate_text();
        summary.block_bits = mode.block_bits;
        summary.interleave_frames = mode.interleave_frames;
    }
}

void DecoderOutput::mismatch(const std::string& text)
{
    if (text != summary.mismatch) {
        summary.mismatch = text;
        if (!text.empty()) {
            listener_.on_notice(text);
        }
    }
}

} // namespace gr::sbcc

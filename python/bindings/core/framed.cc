// SPDX-License-Identifier: GPL-3.0-or-later
// The framed encoder and decoder of the blocks, without a flowgraph.
#include <gnuradio/sbcc/stream_decoder.h>
#include <gnuradio/sbcc/stream_encoder.h>

#include "../arguments.h"
#include "arrays.h"

#include <pybind11/functional.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::sbcc;
using namespace py::literals;
using arrays::Working;

namespace {

template <void (StreamEncoder::*write)(const std::uint8_t*, std::size_t)>
void write_buffer(StreamEncoder& encoder, const py::buffer& data)
{
    const py::buffer_info view = data.request();
    if (view.itemsize != 1 || view.ndim != 1 || (view.size > 1 && view.strides[0] != 1)) {
        throw py::value_error("data must be bytes, or a contiguous uint8 array of one dimension");
    }
    (encoder.*write)(static_cast<const std::uint8_t*>(view.ptr), view.size);
}

struct OwnedPiece {
    std::uint64_t offset;
    std::size_t size;
    std::string data;
    bool ok;
};

struct OwnedSection {
    std::uint32_t stream_id;
    std::string data;
    std::int64_t origin;
};

struct FramedOutput {
    std::vector<OwnedPiece> pieces;
    std::vector<std::string> packets;
    std::vector<BlockReport> reports;
    std::vector<Feedback> feedback;
    std::vector<std::string> notices;
    std::vector<OwnedSection> sections;
    std::vector<std::int64_t> packet_origins;
    bool has_mismatch = false;
};

class BoundDecoder final : StreamDecoder::Listener {
public:
    BoundDecoder(const Code& code, const DecoderSettings& settings, const DecoderOptions& options)
        : decoder_(StreamDecoder::framed(code, settings, options, *this))
    {
    }

    void push(const arrays::Floats& soft)
    {
        const std::size_t count = arrays::size_of("soft", soft);
        const Working working(mutex_);
        for (std::size_t done = 0; done < count;) {
            done += decoder_->push(soft.data() + done, count - done);
        }
    }

    void push_frames(const std::vector<std::tuple<unsigned, arrays::Floats, bool>>& frames,
                     py::handle second_try)
    {
        for (const auto& frame : frames) {
            arrays::size_of("llrs", std::get<1>(frame));
        }
        const Working working(mutex_);
        // It is only borrowed, since its owner may own this decoder too.
        const auto forget = [](py::handle* borrowed) { *borrowed = py::handle(); };
        const std::unique_ptr<py::handle, decltype(forget)> borrowed(&second_try_, forget);
        second_try_ = second_try.is_none() ? py::handle() : second_try;
        for (const auto& [code_id, llrs, begins_burst] : frames) {
            decoder_->push_frame(code_id, llrs.data(), llrs.size(), begins_burst);
        }
    }

    /// A method of the decoder, made to run without the GIL.
    template <typename... Argument>
    static auto guarded(void (StreamDecoder::*method)(Argument...))
    {
        return [method](BoundDecoder& self, Argument... arguments) {
            const Working working(self.mutex_);
            (*self.decoder_.*method)(arguments...);
        };
    }

    FramedOutput take()
    {
        const auto guard = lock();
        return std::exchange(output_, {});
    }

    Summary summary()
    {
        const auto guard = lock();
        return decoder_->summary();
    }

private:
    // The thread that holds the mutex may need the GIL for a second try.
    std::unique_lock<std::mutex> lock()
    {
        std::unique_lock guard(mutex_, std::try_to_lock);
        if (!guard) {
            const py::gil_scoped_release unlocked;
            guard.lock();
        }
        return guard;
    }

    void on_piece(const Piece& piece) override
    {
        std::string data(piece.kind == Piece::Kind::gap ? 0 : piece.size, '\0');
        std::copy_n(piece.data, piece.data != nullptr ? piece.size : 0, data.begin());
        output_.pieces.push_back(
            {piece.offset, piece.size, std::move(data), piece.kind == Piece::Kind::good});
    }
    void on_packet(const std::vector<std::uint8_t>& packet) override
    {
        output_.packets.emplace_back(packet.begin(), packet.end());
        output_.packet_origins.push_back(packet_origin_);
    }
    void on_packet_block(const Piece::Origin& origin) override { packet_origin_ = origin.begin; }
    void on_report(const BlockReport& report) override { output_.reports.push_back(report); }
    void on_feedback(const Feedback& message) override { output_.feedback.push_back(message); }
    void on_notice(const std::string& text) override
    {
        output_.notices.push_back(text);
        output_.has_mismatch = output_.has_mismatch || text == decoder_->summary().mismatch;
    }
    void on_feedback_section(const FeedbackSection& section) override
    {
        output_.sections.push_back(
            {section.stream_id, {section.data, section.data + section.size}, section.origin});
    }
    bool can_demodulate_again(std::int64_t first, std::int64_t count) override
    {
        if (!second_try_) {
            return false;
        }
        const py::gil_scoped_acquire locked;
        return second_try_.attr("is_worthwhile")(first, count).cast<bool>();
    }
    bool demodulate_again(std::int64_t first, std::vector<float>& llrs) override
    {
        const py::gil_scoped_acquire locked;
        const py::object result = second_try_.attr("demodulate")(first, arrays::copy_of(llrs));
        if (result.is_none()) {
            return false;
        }
        const auto better = result.cast<arrays::Floats>();
        if (arrays::size_of("the new LLRs", better) != llrs.size()) {
            throw py::value_error("the new LLRs must be as many as the decoder's");
        }
        std::copy_n(better.data(), llrs.size(), llrs.begin());
        return true;
    }

    py::handle second_try_;
    std::unique_ptr<StreamDecoder> decoder_;
    std::mutex mutex_;
    FramedOutput output_;
    std::int64_t packet_origin_ = 0;
};

void bind_encoder(py::module_& module)
{
    py::class_<Frame>(module, "Frame", "One block as it is sent, and which bytes it carries.")
        .def_property_readonly("bits",
                               [](const Frame& frame) { return arrays::copy_of(frame.bits); })
        .def_readonly("label", &Frame::label)
        .def_readonly("offset", &Frame::offset)
        .def_readonly("length", &Frame::length)
        .def_readonly("resent", &Frame::resent)
        .def_readonly("has_increments", &Frame::has_increments)
        .def_readonly("ends_burst", &Frame::ends_burst)
        .def_readonly("begins_mode", &Frame::begins_mode);

    const EncoderOptions defaults;
    py::class_<StreamEncoder>(module, "FramedEncoder",
                              R"(Bytes or packets to frames, as encoder_bb does it.

clock: a function that gives the time in seconds, for `max_latency_s`. By default the system's.

>>> encoder = sbcc.FramedEncoder(sbcc.Code())
>>> encoder.write(b"hello")
>>> encoder.finish()
>>> [frame.length for frame in iter(encoder.next_frame, None)]
[5, 0, 0]
)")
        .def(py::init([](const Code& code, const py::object& chain_blocks, bool terminate_on_resync,
                         bool retransmit, const py::object& history_blocks,
                         const py::object& linger_blocks, const py::object& format_version,
                         const py::object& stream_id, const py::object& interleave_frames,
                         std::optional<double> max_latency_s, std::function<double()> clock) {
                 EncoderOptions options = arguments::encoder_options(
                     chain_blocks, terminate_on_resync, retransmit, history_blocks, linger_blocks,
                     format_version, stream_id, interleave_frames, max_latency_s);
                 options.clock = std::move(clock);
                 return StreamEncoder::framed(code, options);
             }),
             "code"_a, "chain_blocks"_a = defaults.chain_blocks,
             "terminate_on_resync"_a = defaults.terminate_on_resync,
             "retransmit"_a = defaults.retransmit, "history_blocks"_a = defaults.history_blocks,
             "linger_blocks"_a = defaults.linger_blocks, py::kw_only(),
             "format_version"_a = py::none(), "stream_id"_a = py::none(),
             "interleave_frames"_a = defaults.interleave_frames, "max_latency_s"_a = py::none(),
             "clock"_a = py::none())
        .def("write", &write_buffer<&StreamEncoder::write>, "data"_a, "Add bytes to the stream.")
        .def("write_packet", &write_buffer<&StreamEncoder::write_packet>, "data"_a, "Add a packet.")
        .def("flush", &StreamEncoder::flush, "Send all that is written without waiting for more.")
        .def("finish", &StreamEncoder::finish, "Flush, and mark the end of the stream.")
        .def("feedback", &StreamEncoder::feedback, "message"_a, "Take a Resync or a Receipt.")
        .def(
            "change_mode",
            [](StreamEncoder& encoder, const std::optional<std::string>& rate,
               const std::optional<std::string>& modulation, std::optional<int> format_version) {
                encoder.change_to({rate.value_or(""), modulation.value_or(""), format_version});
            },
            "rate"_a = py::none(), "modulation"_a = py::none(), "format_version"_a = py::none(),
            "Send the next frames at this rate. Needs version 2, which ends the chain for it. Only "
            "frames of version 3 depend on the modulation.")
        .def("write_feedback_section", &write_buffer<&StreamEncoder::write_feedback_section>,
             "data"_a, "Send these bytes at once, ahead of the data, to the other end's encoder.")
        .def(
            "write_feedback_frame",
            [](StreamEncoder& encoder, const py::bytes& data, const std::string& rate,
               const std::string& modulation, int format_version) {
                const std::string text = data;
                const std::vector<std::uint8_t> bytes(text.begin(), text.end());
                encoder.write_feedback_frame(bytes.data(), bytes.size(),
                                             {rate, modulation, format_version});
            },
            "data"_a, "rate"_a, "modulation"_a, "format_version"_a,
            "The same in a short frame of its own, which suits this mode.")
        .def_property_readonly("has_feedback_section", &StreamEncoder::has_feedback_section,
                               "Whether one still waits to be sent.")
        .def("give_up_before", &StreamEncoder::give_up_before, "offset"_a,
             "Send no block again that begins before this offset.")
        .def("set_paused", &StreamEncoder::set_paused, "is_paused"_a,
             "While paused, it ends the burst and sends feedback sections, but no data.")
        .def_property_readonly("has_requests", &StreamEncoder::has_requests,
                               "Whether a block waits to be sent again.")
        .def_property_readonly("oldest_offset", &StreamEncoder::oldest_offset,
                               "No byte before this offset will be sent again.")
        .def_property_readonly("pending_bytes", &StreamEncoder::pending_bytes,
                               "How much of the input waits to be sent.")
        .def_property_readonly("format_version", &StreamEncoder::format_version)
        .def_property_readonly("wanted", &StreamEncoder::wanted,
                               "How many more bytes make the next frame due.")
        .def_property_readonly("due_in_s", &StreamEncoder::due_in_s,
                               "The time until a byte has waited for `max_latency_s`, or None.")
        .def("next_frame", &StreamEncoder::next_frame, py::return_value_policy::copy,
             "The next frame, or None if there is nothing to send.")
        .def_property_readonly("done", &StreamEncoder::done)
        .def_property_readonly("confirmed", &StreamEncoder::confirmed);
}

void bind_decoder(py::module_& module)
{
    py::class_<OwnedPiece>(module, "Piece",
                           "A run of the decoded stream. A gap has a size but no data.")
        .def_readonly("offset", &OwnedPiece::offset)
        .def_readonly("size", &OwnedPiece::size)
        .def_property_readonly("data",
                               [](const OwnedPiece& piece) { return py::bytes(piece.data); })
        .def_readonly("ok", &OwnedPiece::ok);

    py::class_<OwnedSection>(module, "FeedbackSection",
                             "What a block carried for the encoder at this end.")
        .def_readonly("stream_id", &OwnedSection::stream_id)
        .def_property_readonly("data",
                               [](const OwnedSection& section) { return py::bytes(section.data); })
        .def_readonly("origin", &OwnedSection::origin);

    py::class_<FramedOutput>(module, "FramedOutput", "What a FramedDecoder has brought forth.")
        .def_readonly("pieces", &FramedOutput::pieces)
        .def_property_readonly("packets",
                               [](const FramedOutput& output) {
                                   return std::vector<py::bytes>(output.packets.begin(),
                                                                 output.packets.end());
                               })
        .def_readonly("packet_origins", &FramedOutput::packet_origins,
                      "For each packet, the first soft bit of the frame in which it ends.")
        .def_readonly("has_mismatch", &FramedOutput::has_mismatch,
                      "Whether one of the notices was the summary's `mismatch`.")
        .def_readonly("reports", &FramedOutput::reports)
        .def_readonly("feedback", &FramedOutput::feedback)
        .def_readonly("feedback_sections", &FramedOutput::sections)
        .def_readonly("notices", &FramedOutput::notices);

    const DecoderOptions defaults;
    py::class_<BoundDecoder>(module, "FramedDecoder",
                             R"(Soft bits to bytes or packets, as decoder_fb does it.

>>> code = sbcc.Code()
>>> encoder, decoder = sbcc.FramedEncoder(code), sbcc.FramedDecoder(code)
>>> encoder.write(b"hello")
>>> encoder.flush()
>>> for frame in iter(encoder.next_frame, None):
...     decoder.push(2.0 * frame.bits - 1.0)
>>> [piece.data for piece in decoder.take().pieces]
[b'hello']
)")
        .def(py::init([](const Code& code, const std::optional<DecoderSettings>& settings,
                         const std::string& on_failure, const py::object& hold_blocks,
                         bool retransmit, const py::object& history_blocks, bool true_llrs) {
                 return std::make_unique<BoundDecoder>(
                     code, settings.value_or(DecoderSettings()),
                     arguments::decoder_options(on_failure, hold_blocks, retransmit, history_blocks,
                                                true_llrs));
             }),
             "code"_a, "settings"_a = py::none(), "on_failure"_a = "keep",
             "hold_blocks"_a = defaults.hold_blocks, "retransmit"_a = defaults.retransmit,
             "history_blocks"_a = defaults.history_blocks, "true_llrs"_a = defaults.true_llrs)
        .def("push", &BoundDecoder::push, "soft"_a,
             "Add any number of soft bits; positive means 1.")
        .def("push_frames", &BoundDecoder::push_frames, "frames"_a, "second_try"_a = py::none(),
             "Add whole frames of version 2 or 3, each as (code_id, llrs, begins_burst). If a "
             "block fails, the demodulator's SecondTry is asked for better LLRs.")
        .def("finish", BoundDecoder::guarded(&StreamDecoder::finish),
             "Deliver all that is still under way.")
        .def("set_settings", BoundDecoder::guarded(&StreamDecoder::set_settings), "settings"_a,
             "Decode with these from now on. The number of threads stays.")
        .def("accept_only", BoundDecoder::guarded(&StreamDecoder::accept_only), "stream_ids"_a,
             "Drop the data of all other streams. Their feedback sections still come out.")
        .def("take", &BoundDecoder::take, "All that has come out since the last call.")
        .def_property_readonly("summary", &BoundDecoder::summary);
}

} // namespace

void bind_framed(py::module_& module)
{
    bind_encoder(module);
    bind_decoder(module);
}

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/decoder_fb.h>
#include <gnuradio/sbcc/encoder_bb.h>

#include "../arguments.h"

#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::sbcc;
using namespace py::literals;

void bind_codec_blocks(py::module_& module)
{
    module.attr("PACKET_FLUSH_AFTER_S") = encoder_bb::packet_flush_after_s;

    const EncoderOptions sending;
    py::class_<encoder_bb, gr::block, gr::basic_block, encoder_bb::sptr>(
        module, "encoder_bb", R"(Bytes, or packets on the port `pdus`, to coded bits, one an item.

framed: send all that the decoder needs; if False, the code's own bits and stream tags.
chain_blocks: terminate and restart after this many blocks; 0 is endless. By default 100 if
    framed, else 0.
terminate_on_resync: send a tail before a new chain, so that the old one can be decoded backward.
retransmit: use ARQ: send again what the decoder reports missing, from the last `history_blocks` blocks.
linger_blocks: with `retransmit`, frames to go on for after the last data, waiting for an ACK.
flush_after_s: flush when the input has been idle for this long; 0 is never. By default 0.1 for
    packets, and never for a stream.
format_version: 1, 2 or 3. By default 1, unless the rate, packets, ARQ or an option below needs 2.
stream_id: a 32-bit number that tells this stream from all others. Random unless given.
interleave_frames: the frames, from 1 to 64, over which each block is spread to outlast a fade.
max_latency_s: the longest that a byte waits for more input; 0 is no limit. By default there is
    none for a stream, and for packets it equals `flush_after_s`.
length_tag_key: makes the output a tagged stream with this key. By default it is one if the input
    has tags "packet_len"; with "" it never is.

Message inputs: `resync`, `flush`, `pdus`, `mode`.

>>> encoder = sbcc.encoder_bb(sbcc.Code(), chain_blocks=50)
)")
        .def(
            py::init([](const Code& code, bool framed, const py::object& chain_blocks,
                        bool terminate_on_resync, bool retransmit, const py::object& history_blocks,
                        const py::object& linger_blocks, std::optional<double> flush_after_s,
                        const py::object& format_version, const py::object& stream_id,
                        const py::object& interleave_frames, std::optional<double> max_latency_s,
                        const std::optional<std::string>& length_tag_key) {
                const py::object usual = py::int_(framed ? EncoderOptions().chain_blocks : 0);
                const EncoderOptions options = arguments::encoder_options(
                    chain_blocks.is_none() ? usual : chain_blocks, terminate_on_resync, retransmit,
                    history_blocks, linger_blocks, format_version, stream_id, interleave_frames,
                    max_latency_s);
                auto block = encoder_bb::make(code, framed, options, flush_after_s);
                block->set_length_tag_key(length_tag_key);
                return block;
            }),
            "code"_a, "framed"_a = true, "chain_blocks"_a = py::none(),
            "terminate_on_resync"_a = sending.terminate_on_resync,
            "retransmit"_a = sending.retransmit, "history_blocks"_a = sending.history_blocks,
            "linger_blocks"_a = sending.linger_blocks, "flush_after_s"_a = py::none(),
            py::kw_only(), "format_version"_a = py::none(), "stream_id"_a = py::none(),
            "interleave_frames"_a = sending.interleave_frames, "max_latency_s"_a = py::none(),
            "length_tag_key"_a = py::none())
        .def(
            "set_mode",
            [](encoder_bb& block, const py::object& mode) {
                const py::object as_pmt = py::isinstance<py::dict>(mode)
                                              ? py::module_::import("pmt").attr("to_pmt")(mode)
                                              : mode;
                if (!py::isinstance<pmt::pmt_base>(as_pmt)) {
                    throw py::type_error("a mode must be a dictionary, such as {'rate': '1/2'}");
                }
                block.set_mode(as_pmt.cast<pmt::pmt_t>());
            },
            "mode"_a, "End the chain, and begin the next in this mode, such as {'rate': '1/2'}.")
        .def("dropped_packets", &encoder_bb::dropped_packets,
             "How many packets were malformed, too large, or found the queue full.");

    const DecoderOptions receiving;
    py::class_<decoder_fb, gr::block, gr::basic_block, decoder_fb::sptr>(
        module, "decoder_fb", R"(Soft bits, where positive means 1, to bytes or packets.

framed: find alignment, polarity and level in the signal; if False, take true LLRs and tags.
on_failure: "keep" passes a guess for a failed block, tagged `sbcc_failed`; "drop" leaves it out
    and tags `sbcc_gap`.
hold_blocks: the most blocks of a broken chain that wait to be decoded backward; 0 for none.
retransmit: use ARQ: ask for lost blocks, and wait for them while up to `history_blocks` others arrive.
true_llrs: the soft bits are true LLRs, as those of `sbcc.demodulator` are; decode them as they are.
length_tag_key: as on `encoder_bb`.
soft: add a second output, of floats, with the decision LLR of each bit of the first.

Message outputs: `resync`, `stats`, `pdus`.

>>> sbcc.decoder_fb(sbcc.Code(), on_failure="drop").summary().blocks
0
)")
        .def(py::init([](const Code& code, const std::optional<DecoderSettings>& settings,
                         bool framed, const std::string& on_failure, const py::object& hold_blocks,
                         bool retransmit, const py::object& history_blocks, bool true_llrs,
                         const std::optional<std::string>& length_tag_key, bool soft) {
                 auto block = decoder_fb::make(
                     code, settings.value_or(DecoderSettings()), framed,
                     arguments::decoder_options(on_failure, hold_blocks, retransmit, history_blocks,
                                                true_llrs),
                     soft);
                 block->set_length_tag_key(length_tag_key);
                 return block;
             }),
             "code"_a, "settings"_a = py::none(), "framed"_a = true, "on_failure"_a = "keep",
             "hold_blocks"_a = receiving.hold_blocks, "retransmit"_a = receiving.retransmit,
             "history_blocks"_a = receiving.history_blocks, "true_llrs"_a = receiving.true_llrs,
             py::kw_only(), "length_tag_key"_a = py::none(), "soft"_a = false)
        .def(
            "set_settings",
            [](decoder_fb& self, const std::optional<DecoderSettings>& settings) {
                self.set_settings(settings.value_or(DecoderSettings()));
            },
            "settings"_a, "Change the settings while it runs. `threads` waits for the next run.")
        .def("summary", &decoder_fb::summary, "Totals so far; also while the flowgraph runs.");
}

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

Message inputs: `resync`, `flush`, `pdus`.

>>> encoder = sbcc.encoder_bb(sbcc.Code(), chain_blocks=50)
)")
        .def(
            py::init([](const Code& code, bool framed, const py::object& chain_blocks,
                        bool terminate_on_resync, bool retransmit, const py::object& history_blocks,
                        const py::object& linger_blocks, std::optional<double> flush_after_s) {
                const py::object usual = py::int_(framed ? EncoderOptions().chain_blocks : 0);
                const EncoderOptions options = arguments::encoder_options(
                    chain_blocks.is_none() ? usual : chain_blocks, terminate_on_resync, retransmit,
                    history_blocks, linger_blocks);
                return encoder_bb::make(code, framed, options, flush_after_s);
            }),
            "code"_a, "framed"_a = true, "chain_blocks"_a = py::none(),
            "terminate_on_resync"_a = sending.terminate_on_resync,
            "retransmit"_a = sending.retransmit, "history_blocks"_a = sending.history_blocks,
            "linger_blocks"_a = sending.linger_blocks, "flush_after_s"_a = py::none())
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

Message outputs: `resync`, `stats`, `pdus`.

>>> sbcc.decoder_fb(sbcc.Code(), on_failure="drop").summary().blocks
0
)")
        .def(py::init([](const Code& code, const std::optional<DecoderSettings>& settings,
                         bool framed, const std::string& on_failure, const py::object& hold_blocks,
                         bool retransmit, const py::object& history_blocks, bool true_llrs) {
                 return decoder_fb::make(code, settings.value_or(DecoderSettings()), framed,
                                         arguments::decoder_options(on_failure, hold_blocks,
                                                                    retransmit, history_blocks,
                                                                    true_llrs));
             }),
             "code"_a, "settings"_a = py::none(), "framed"_a = true, "on_failure"_a = "keep",
             "hold_blocks"_a = receiving.hold_blocks, "retransmit"_a = receiving.retransmit,
             "history_blocks"_a = receiving.history_blocks, "true_llrs"_a = receiving.true_llrs)
        .def("summary", &decoder_fb::summary, "Totals so far; also while the flowgraph runs.");
}

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/fec.h>

#include "../arguments.h"

#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::sbcc;
using namespace py::literals;

namespace {

FecFormat format_of(const py::object& frame_bits, const std::string& rate, bool byte_padding)
{
    // This registers the objects' classes. It takes time, so other users of this module skip it.
    py::module_::import("gnuradio.fec");
    return {arguments::whole("frame_bits", frame_bits), parse_rate(rate), byte_padding};
}

} // namespace

void bind_fec_objects(py::module_& module)
{
    const std::string usual_rate = to_string(FecFormat{}.rate);
    module.def(
        "fec_encoder",
        [](const py::object& frame_bits, const std::string& rate, bool byte_padding) {
            return make_fec_encoder(format_of(frame_bits, rate, byte_padding));
        },
        "frame_bits"_a, "rate"_a = usual_rate, "byte_padding"_a = false,
        R"(An encoder object for the blocks of gnuradio.fec. Each frame is one terminated chain.

frame_bits: information bits in a frame, from 64. The Tagged and Async blocks take it from each packet.
rate: the rate of a whole frame, with its tail.
byte_padding: make each coded frame a whole number of bytes, as the packed Async Encoder needs.

>>> sbcc.fec_encoder(8192, "1/2").get_output_size()
16384
)");
    module.def(
        "fec_decoder",
        [](const py::object& frame_bits, const std::string& rate, bool byte_padding,
           const std::optional<DecoderSettings>& settings) {
            return make_fec_decoder(format_of(frame_bits, rate, byte_padding),
                                    settings.value_or(DecoderSettings()));
        },
        "frame_bits"_a, "rate"_a = usual_rate, "byte_padding"_a = false, "settings"_a = py::none(),
        R"(A decoder object for the blocks of gnuradio.fec, with the arguments of `fec_encoder`.

It takes soft bits of any scale, where positive means 1, and needs no noise level.

>>> sbcc.fec_decoder(8192).get_input_size()
24576
)");
}

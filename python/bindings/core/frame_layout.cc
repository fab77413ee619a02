// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/modulations.h>
#include <gnuradio/sbcc/preamble_reader.h>

#include "../arguments.h"
#include "arrays.h"

#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::sbcc;
using namespace py::literals;

void bind_frame_layout(py::module_& module)
{
    py::class_<FrameLayout>(module, "FrameLayout", R"(The shape of a code's frames.

By default the version is the oldest that has the code's rate and `interleave_frames`. With
`modulation` or `rate` it is 3.

>>> layout = sbcc.FrameLayout(sbcc.Code())
>>> layout.frame_bits, layout.payload_bytes
(24384, 992)
>>> sbcc.FrameLayout(sbcc.Code(), format_version=2).payload_bytes
987
)")
        .def(py::init([](const Code& code, const py::object& version, const py::object& depth,
                         const std::optional<std::string>& modulation,
                         const std::optional<std::string>& rate) {
                 if (modulation || rate) {
                     return FrameLayout(code, modulation.value_or("qpsk"),
                                        rate.value_or(to_string(code.rate())),
                                        arguments::whole("interleave_frames", depth));
                 }
                 return FrameLayout(code, arguments::whole_or_none("format_version", version),
                                    arguments::whole("interleave_frames", depth));
             }),
             "code"_a, "format_version"_a = py::none(), "interleave_frames"_a = 1, py::kw_only(),
             "modulation"_a = py::none(), "rate"_a = py::none())
        .def_readonly("format_version", &FrameLayout::version)
        .def_readonly("rate", &FrameLayout::rate_text)
        .def_readonly("modulation", &FrameLayout::modulation, "Empty before version 3.")
        .def_readonly("is_short", &FrameLayout::is_short)
        .def_readonly("block_bits", &FrameLayout::block_bits)
        .def_readonly("interleave_frames", &FrameLayout::interleave_frames)
        .def_readonly("code_id", &FrameLayout::code_id)
        .def_readonly("frame_bits", &FrameLayout::frame_bits)
        .def_readonly("short_frame_bits", &FrameLayout::short_frame_bits)
        .def_readonly("payload_bytes", &FrameLayout::payload_bytes)
        .def_readonly("guard_bits", &FrameLayout::guard_bits)
        .def_readonly("preamble_bits", &FrameLayout::body_begin, "With all its copies.")
        .def_property_readonly(
            "marker", [](const FrameLayout& layout) { return arrays::copy_of(layout.marker); })
        .def_property_readonly(
            "markers",
            [](const FrameLayout& layout) {
                py::list copies;
                for (const auto& marker : layout.markers) {
                    copies.append(arrays::copy_of(marker));
                }
                return copies;
            },
            "The sync word and code ID of each copy of the preamble.");

    py::dict shares;
    for (const Modulation& modulation : modulations()) {
        shares[py::str(modulation.name)] =
            py::make_tuple(modulation.bits_per_symbol, modulation.shares);
    }
    module.attr("MODULATIONS") = shares;

    py::class_<FrameOutline>(module, "FrameOutline", "What a modem needs to know of one frame.")
        .def_readonly("code_id", &FrameOutline::code_id)
        .def_readonly("frame_bits", &FrameOutline::frame_bits)
        .def_readonly("is_final", &FrameOutline::is_final);

    py::class_<PreambleReader>(module, "PreambleReader",
                               "Tells a modem the shape of the frames that it carries.")
        .def(py::init<const Code&>(), "code"_a)
        .def(
            "read",
            [](PreambleReader& reader,
               const py::array_t<std::uint8_t, py::array::c_style | py::array::forcecast>& bits) {
                if (bits.size() < FrameLayout::preamble_bits) {
                    throw py::value_error("a preamble has " +
                                          std::to_string(FrameLayout::preamble_bits) +
                                          " bits, not " + std::to_string(bits.size()));
                }
                return reader.read(bits.data());
            },
            "bits"_a, "The outline of the frame that begins with these bits, or None if none does.")
        .def("layout", &PreambleReader::layout, "code_id"_a,
             "The layout of the frames with this code ID, or None if it cannot be followed.");
}

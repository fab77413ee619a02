// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/peak_limiter.h"

#include "arrays.h"

#include <pybind11/complex.h>
#include <pybind11/stl.h>

namespace py = pybind11;

namespace {

namespace modem = gr::sbcc::modem;

using InPlace = py::array_t<modem::Complex, py::array::c_style>;

std::size_t cancel_peaks(InPlace& samples, const gr::sbcc::arrays::Floats& pulses,
                         const std::vector<float>& factors, float limit)
{
    constexpr std::size_t rows = modem::peak_sps * modem::peak_fractions;
    const std::size_t taps = pulses.size() / rows;
    if (taps <= 2 * modem::tap_multiple || taps % modem::tap_multiple != 0 || factors.empty()) {
        throw py::value_error("it takes 20 pulses of three whole vectors or more, and a factor");
    }
    modem::Complex* const items = samples.mutable_data();
    const std::size_t count = samples.size();
    const py::gil_scoped_release unlocked;
    return modem::cancel_peaks(items, count, {pulses.data(), rows, taps}, factors, limit);
}

void clip(InPlace& items, float limit)
{
    modem::clip(items.mutable_data(), items.size(), limit);
}

} // namespace

void bind_peak_limiter(py::module_& module)
{
    module.attr("PEAK_BLOCK") = modem::peak_block;
    module.attr("PEAK_SPS") = modem::peak_sps;
    module.attr("PEAK_FRACTIONS") = modem::peak_fractions;
    module.def("cancel_peaks", &cancel_peaks, py::arg("samples").noconvert(), py::arg("pulses"),
               py::arg("factors"), py::arg("limit"));
    module.def("clip", &clip, py::arg("items").noconvert(), py::arg("limit"));
}

// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/awgn.h"

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;

void bind_channel(py::module_& module)
{
    module.def(
        "bpsk_awgn",
        [](const py::array_t<std::uint8_t, py::array::c_style>& bits, float amplitude,
           float deviation, std::uint64_t seed, std::uint64_t stream) {
            py::array_t<float> received(bits.size());
            const auto count = static_cast<std::size_t>(bits.size());
            const std::uint8_t* const input = bits.data();
            float* const output = received.mutable_data();
            {
                const py::gil_scoped_release unlocked;
                gr::sbcc::bpsk_awgn(input, count, amplitude, deviation, {seed, stream}, output);
            }
            return received;
        },
        py::arg("bits"), py::arg("amplitude"), py::arg("deviation"), py::arg("seed"),
        py::arg("stream"),
        "Send 0/1 bits as -/+amplitude and add the Gaussian noise that (seed, stream) names.");
}

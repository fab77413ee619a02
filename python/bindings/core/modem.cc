// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/kernels.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;

namespace {

namespace modem = gr::sbcc::modem;
using modem::Complex;

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

void require(bool holds, const char* otherwise)
{
    if (!holds) {
        throw py::value_error(otherwise);
    }
}

py::tuple downconvert(const Array<Complex>& samples, double frequency)
{
    const py::ssize_t count = samples.size();
    Array<float> planes({py::ssize_t{2}, count});
    float* real = planes.mutable_data();
    const double power = modem::downconvert(samples.data(), count, frequency, real, real + count);
    return py::make_tuple(planes, power);
}

Array<Complex> resample(const Array<float>& planes, const Array<float>& rows, double start,
                        double step, std::size_t count)
{
    require(planes.ndim() == 2 && planes.shape(0) == 2, "planes must have two rows");
    require(rows.ndim() == 2 && rows.size() > 0, "bank must have a row for each phase");
    const modem::FilterBank bank{rows.data(), static_cast<std::size_t>(rows.shape(0)),
                                 static_cast<std::size_t>(rows.shape(1))};
    require((bank.phases & (bank.phases - 1)) == 0 && bank.taps % modem::tap_multiple == 0,
            "bank must have a power of two of rows, each a multiple of TAP_MULTIPLE long");
    const double last = start + step * (static_cast<double>(count) - 1);
    require(count == 0 || (start >= 0 && step > 0 && last + bank.taps + 1 <= planes.shape(1)),
            "the filter would reach outside the input");

    Array<Complex> output(static_cast<py::ssize_t>(count));
    modem::resample(planes.data(), planes.data() + planes.shape(1), bank, start, step,
                    output.mutable_data(), count);
    return output;
}

Array<float> scan(const Array<Complex>& halves, const Array<Complex>& inner,
                  const Array<Complex>& outer)
{
    require(inner.ndim() == 2 && inner.size() > 0 && outer.ndim() == 3 &&
                outer.shape(0) == inner.shape(0) && outer.shape(2) == modem::marker_copies,
            "templates must be inner[coarse][length] and outer[coarse][fine][8]");
    const modem::MarkerTemplates templates{
        inner.data(), outer.data(), static_cast<std::size_t>(inner.shape(0)),
        static_cast<std::size_t>(outer.shape(1)), static_cast<std::size_t>(inner.shape(1))};
    const py::ssize_t count = halves.size() - static_cast<py::ssize_t>(templates.reach());
    require(count > 0, "the input is shorter than a marker");

    Array<float> best(count);
    float* destination = best.mutable_data();
    {
        const py::gil_scoped_release release;
        modem::scan(halves.data(), templates, destination, count);
    }
    return best;
}

} // namespace

void bind_modem(py::module_& module)
{
    module.attr("TAP_MULTIPLE") = modem::tap_multiple;
    module.def("downconvert", &downconvert, py::arg("samples"), py::arg("frequency"));
    module.def("resample", &resample, py::arg("planes"), py::arg("bank"), py::arg("start"),
               py::arg("step"), py::arg("count"));
    module.def("scan", &scan, py::arg("halves"), py::arg("inner"), py::arg("outer"));
}

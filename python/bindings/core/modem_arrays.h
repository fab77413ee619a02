// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/demapper.h"
#include "modem/filters.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace gr::sbcc::modem_arrays {

namespace py = pybind11;
using modem::Complex;

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline void require(bool holds, const char* otherwise)
{
    if (!holds) {
        throw py::value_error(otherwise);
    }
}

inline modem::FilterBank bank_of(const Array<float>& rows)
{
    require(rows.ndim() == 2 && rows.size() > 0, "bank must have a row for each phase");
    const modem::FilterBank bank{rows.data(), static_cast<std::size_t>(rows.shape(0)),
                                 static_cast<std::size_t>(rows.shape(1))};
    require((bank.phases & (bank.phases - 1)) == 0 && bank.taps % modem::tap_multiple == 0,
            "bank must have a power of two of rows, each a multiple of TAP_MULTIPLE long");
    return bank;
}

/// Requires that `count` outputs keep a filter of so many taps within `inputs` samples.
inline void require_inside(std::size_t taps, double start, double step, std::size_t count,
                           py::ssize_t inputs)
{
    const double last = start + step * (static_cast<double>(count) - 1);
    require(step > 1e-7 && (count == 0 || (start >= 0 && last + taps + 1 <= inputs)),
            "the filter would reach outside the input");
}

/// It points into both arrays.
inline modem::Alphabet alphabet_of(const Array<Complex>& points, const Array<float>& log_priors,
                                   bool is_per_axis)
{
    for (std::size_t bits = 1; bits <= modem::Alphabet::max_bits; ++bits) {
        if (points.size() == 1 << bits && log_priors.size() == points.size()) {
            return {points.data(), log_priors.data(), bits, is_per_axis};
        }
    }
    throw py::value_error("there must be 2, 4, 8, 16 or 32 points, each with a prior");
}

} // namespace gr::sbcc::modem_arrays

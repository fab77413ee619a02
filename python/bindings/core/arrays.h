// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/numpy.h>

#include <algorithm>
#include <mutex>
#include <string>

namespace gr::sbcc::arrays {

namespace py = pybind11;

using Bits = py::array_t<std::uint8_t, py::array::c_style>;
using Floats = py::array_t<float, py::array::c_style | py::array::forcecast>;

template <typename Array>
std::size_t size_of(const char* name, const Array& array)
{
    if (array.ndim() != 1) {
        throw py::value_error(std::string(name) + " must have one dimension, not " +
                              std::to_string(array.ndim()));
    }
    return array.size();
}

inline void require_size(const char* name, std::size_t size, std::size_t expected)
{
    if (size != expected) {
        throw py::value_error(std::string(name) + " must have " + std::to_string(expected) +
                              " values, not " + std::to_string(size));
    }
}

inline void require_bits(const std::uint8_t* bits, std::size_t count)
{
    std::uint8_t largest = 0;
    for (std::size_t i = 0; i < count; ++i) {
        largest = std::max(largest, bits[i]);
    }
    if (largest > 1) {
        throw py::value_error("bits must be 0 or 1, not " + std::to_string(largest) +
                              ": unpack bytes with numpy.unpackbits");
    }
}

template <typename Container>
auto copy_of(const Container& values)
{
    return py::array_t<typename Container::value_type>(static_cast<py::ssize_t>(values.size()),
                                                       values.data());
}

/// Lets other threads run, and keeps them out of the object that `mutex` guards.
class Working {
public:
    explicit Working(std::mutex& mutex) : guard_(mutex) {}

private:
    py::gil_scoped_release unlocked_;
    std::lock_guard<std::mutex> guard_;
};

} // namespace gr::sbcc::arrays

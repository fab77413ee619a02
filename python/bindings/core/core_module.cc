// SPDX-License-Identifier: GPL-3.0-or-later
// The extension module that knows nothing of GNU Radio. Each file beside this one binds one part.

#include <pybind11/pybind11.h>

#include <string>

namespace py = pybind11;

void bind_code(py::module_& module);
void bind_component_code(py::module_& module);
void bind_settings(py::module_& module);
void bind_records(py::module_& module);
void bind_chains(py::module_& module);
void bind_frame_layout(py::module_& module);
void bind_framed(py::module_& module);
void bind_channel(py::module_& module);
void bind_modem(py::module_& module);
void bind_peak_limiter(py::module_& module);
void bind_tracking(py::module_& module);
void bind_search(py::module_& module);
void bind_signals(py::module_& module);

namespace {

// Before 2.12, pybind11 misreads the arrays of NumPy 2, and every result would be silently wrong.
void require_readable_numpy()
{
    constexpr bool knows_numpy_2 = PYBIND11_VERSION_MAJOR > 2 || PYBIND11_VERSION_MINOR >= 12;
    if (knows_numpy_2) {
        return;
    }
    const auto version = py::module_::import("numpy").attr("__version__").cast<std::string>();
    if (version.rfind("1.", 0) != 0) {
        throw py::import_error("gr-sbcc was built for NumPy 1.x, but this is NumPy " + version);
    }
}

} // namespace

PYBIND11_MODULE(_core, module)
{
    require_readable_numpy();
    module.doc() = "The compiled core of gr-sbcc. Use it through gnuradio.sbcc.";
    bind_code(module);
    bind_component_code(module);
    bind_settings(module);
    bind_records(module);
    bind_chains(module);
    bind_frame_layout(module);
    bind_framed(module);
    bind_channel(module);
    bind_modem(module);
    bind_peak_limiter(module);
    bind_tracking(module);
    bind_search(module);
    bind_signals(module);
}

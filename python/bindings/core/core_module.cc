// SPDX-License-Identifier: GPL-3.0-or-later
// The extension module that knows nothing of GNU Radio. Each file beside this one binds one part.

#include <pybind11/pybind11.h>

namespace py = pybind11;

void bind_code(py::module_& module);
void bind_settings(py::module_& module);
void bind_records(py::module_& module);
void bind_chains(py::module_& module);
void bind_framed(py::module_& module);
void bind_channel(py::module_& module);
void bind_modem(py::module_& module);

PYBIND11_MODULE(_core, module)
{
    module.doc() = "The compiled core of gr-sbcc. Use it through gnuradio.sbcc.";
    bind_code(module);
    bind_settings(module);
    bind_records(module);
    bind_chains(module);
    bind_framed(module);
    bind_channel(module);
    bind_modem(module);
}

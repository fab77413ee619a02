// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels of the search for start markers, and of the removal of interference.
#include "modem/marker_scan.h"
#include "modem/short_spectra.h"
#include "modem_arrays.h"

namespace {

using namespace gr::sbcc;
using namespace gr::sbcc::modem_arrays;

std::size_t transform_size(std::size_t size)
{
    require(size >= modem::tap_multiple && (size & (size - 1)) == 0,
            "a transform's length must be a power of two, from TAP_MULTIPLE on");
    return size;
}

Array<float> scan(const Array<Complex>& samples,
                  const std::array<float, modem::marker_copies>& signs, std::size_t hop,
                  std::size_t copy_hops, std::size_t frequencies)
{
    const modem::MarkerScan marker{signs, hop, copy_hops, frequencies};
    const std::size_t hops = hop > 0 ? samples.size() / hop : 0;
    require(copy_hops > 0 && copy_hops <= hops / modem::marker_copies,
            "the input is shorter than the marker");
    Array<float> shares(static_cast<py::ssize_t>(hops - marker.marker_hops() + 1));
    modem::scan(samples.data(), marker, shares.mutable_data(), shares.size());
    return shares;
}

Array<float> alias_peakedness(const Array<Complex>& spectrum, const Array<Complex>& reference,
                              std::uint32_t aliases, std::uint32_t first_delay,
                              std::uint32_t delays)
{
    const modem::AliasSearch search{transform_size(spectrum.size()), transform_size(aliases),
                                    first_delay, delays};
    require(reference.size() == spectrum.size() && aliases <= search.size &&
                search.first_delay + delays <= search.size,
            "the arrays must be of one length, which holds the aliases and the delays");
    Array<float> peakedness(aliases);
    modem::alias_peakedness(spectrum.data(), reference.data(), search, peakedness.mutable_data());
    return peakedness;
}

Array<float> spectrogram(const Array<Complex>& samples, const Array<float>& taper)
{
    const modem::Windows windows{taper.data(), transform_size(taper.size())};
    Array<float> powers({windows.size, windows.over(samples.size())});
    modem::spectrogram(samples.data(), samples.size(), windows, powers.mutable_data());
    return powers;
}

Array<Complex> filter_windows(const Array<Complex>& samples, const Array<float>& taper,
                              const Array<float>& of_bins, const Array<float>& of_bands)
{
    const modem::Windows windows{taper.data(), transform_size(taper.size())};
    require(of_bins.size() == taper.size() && of_bands.ndim() == 2 && of_bands.size() > 0 &&
                taper.size() % of_bands.shape(0) == 0 &&
                static_cast<std::size_t>(of_bands.shape(1)) == windows.over(samples.size()),
            "there must be a gain for each bin, and one for each band in each window");
    const modem::CellGains gains{of_bins.data(), of_bands.data(),
                                 static_cast<std::size_t>(of_bands.shape(0))};
    Array<Complex> output(samples.size());
    modem::filter_windows(samples.data(), samples.size(), windows, gains, output.mutable_data());
    return output;
}

/// Samples beyond the last group are scaled as that is.
Array<Complex> scale_groups(const Array<Complex>& samples, const Array<float>& factors,
                            std::uint8_t size)
{
    require(size > 0 && factors.size() > 0 && factors.size() == samples.size() / size,
            "there must be a factor for each group");
    Array<Complex> output(samples.size());
    const Complex* from = samples.data();
    Complex* to = output.mutable_data();
    for (py::ssize_t group = 0; group < factors.size(); ++group) {
        const float factor = factors.data()[group];
        const py::ssize_t count = group + 1 < factors.size() ? size : samples.size() - group * size;
        to = std::transform(from, from + count, to, [&](Complex each) { return each * factor; });
        from += count;
    }
    return output;
}

} // namespace

void bind_search(py::module_& module)
{
    module.def("scan", &scan, py::arg("samples"), py::arg("signs"), py::arg("hop"),
               py::arg("copy_hops"), py::arg("frequencies"));
    module.def("alias_peakedness", &alias_peakedness, py::arg("spectrum"), py::arg("reference"),
               py::arg("aliases"), py::arg("first_delay"), py::arg("delays"));
    module.def("scale_groups", &scale_groups, py::arg("samples"), py::arg("factors"),
               py::arg("size"));
    module.def("spectrogram", &spectrogram, py::arg("samples"), py::arg("taper"));
    module.def("filter_windows", &filter_windows, py::arg("samples"), py::arg("taper"),
               py::arg("of_bins"), py::arg("of_bands"));
}

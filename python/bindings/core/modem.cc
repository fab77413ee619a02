// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/word_code.h"
#include "modem/demapper.h"
#include "modem/elementwise.h"
#include "modem/filters.h"
#include "modem/gain_path.h"
#include "modem/level_model.h"
#include "modem/marker_scan.h"
#include "modem/mixer.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstring>

namespace py = pybind11;

namespace {

namespace modem = gr::sbcc::modem;
namespace word_code = gr::sbcc::word_code;
using modem::Complex;

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

void require(bool holds, const char* otherwise)
{
    if (!holds) {
        throw py::value_error(otherwise);
    }
}

/// A row for each part, with the fields of Moments as its columns.
Array<double> measure_moments(const Array<Complex>& samples, std::size_t parts)
{
    Array<double> rows({parts, sizeof(modem::Moments) / sizeof(double)});
    for (std::size_t part = 0; part < parts; ++part) {
        const std::size_t begin = samples.size() * part / parts;
        const std::size_t end = samples.size() * (part + 1) / parts;
        const modem::Moments moments = modem::measure_moments(samples.data() + begin, end - begin);
        std::memcpy(rows.mutable_data(part), &moments, sizeof moments);
    }
    return rows;
}

Array<float> downconvert(const Array<Complex>& samples, Complex dc, Complex image, double frequency)
{
    const py::ssize_t count = samples.size();
    Array<float> planes({py::ssize_t{2}, count});
    float* real = planes.mutable_data();
    modem::downconvert(samples.data(), count, {dc, image, frequency}, real, real + count);
    return planes;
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

/// An array with an item for each place at which `length` items fit into `items`.
template <typename T>
Array<T> one_for_each_place(const Array<Complex>& items, py::ssize_t length)
{
    require(length > 0 && length <= items.size(), "the input is shorter than the filter");
    return Array<T>(items.size() - length + 1);
}

Array<Complex> fir(const Array<Complex>& items, const Array<Complex>& taps)
{
    auto output = one_for_each_place<Complex>(items, taps.size());
    modem::fir(items.data(), taps.data(), taps.size(), output.mutable_data(), output.size());
    return output;
}

Array<Complex> correlate(const Array<Complex>& items, const Array<Complex>& reference)
{
    auto output = one_for_each_place<Complex>(items, reference.size());
    modem::correlate(items.data(), reference.data(), reference.size(), output.mutable_data(),
                     output.size());
    return output;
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

template <typename T>
Array<T> shaped_like(const py::array& other)
{
    return Array<T>(std::vector<py::ssize_t>(other.shape(), other.shape() + other.ndim()));
}

Array<float> squared_magnitudes(const Array<Complex>& items)
{
    auto output = shaped_like<float>(items);
    modem::squared_magnitudes(items.data(), items.size(), output.mutable_data());
    return output;
}

Array<float> add_pairs(const Array<float>& values)
{
    Array<float> output(values.size() / 2);
    modem::add_pairs(values.data(), output.size(), output.mutable_data());
    return output;
}

Array<Complex> phasors(const Array<double>& cycles)
{
    auto output = shaped_like<Complex>(cycles);
    modem::phasors(cycles.data(), cycles.size(), output.mutable_data());
    return output;
}

/// The solution, and the logarithm of the determinant.
py::tuple solve_banded(const Array<double>& bands, const Array<double>& values)
{
    require(bands.ndim() == 2 && bands.shape(0) == values.size() &&
                bands.shape(1) == modem::path_bands,
            "bands must have a row of five for each value");
    Array<double> solution(values.size(), values.data());
    const double logarithm =
        modem::solve_banded(bands.data(), solution.mutable_data(), values.size());
    return py::make_tuple(solution, logarithm);
}

Array<Complex> interpolate_gains(const Array<Complex>& gains, std::size_t block)
{
    require(gains.size() >= 2 && block <= 1U << 16U,
            "there must be two gains or more, in short blocks");
    Array<Complex> output(gains.size() * static_cast<py::ssize_t>(block));
    modem::interpolate_gains(gains.data(), gains.size(), block, output.mutable_data());
    return output;
}

Array<float> expected_precisions(const Array<float>& powers, float values_a_power,
                                 float jump_probability)
{
    require(values_a_power > 0 && jump_probability > 0 && jump_probability < 1,
            "the model needs values_a_power above 0, and a probability between 0 and 1");
    Array<float> precisions(powers.size());
    modem::expected_precisions(powers.data(), powers.size(), {values_a_power, jump_probability},
                               precisions.mutable_data());
    return precisions;
}

modem::NoisySymbols noisy_symbols(const Array<Complex>& symbols, const Array<Complex>& gains,
                                  const Array<float>& precisions)
{
    require(symbols.size() % modem::tap_multiple == 0 && gains.size() == symbols.size() &&
                precisions.size() == symbols.size(),
            "the arrays must be of one length, which is a multiple of TAP_MULTIPLE");
    return {symbols.data(), gains.data(), precisions.data(),
            static_cast<std::size_t>(symbols.size())};
}

modem::Alphabet alphabet_of(const Array<Complex>& points, bool is_per_axis)
{
    for (std::size_t bits = 1; bits <= modem::Alphabet::max_bits; ++bits) {
        if (points.size() == 1 << bits) {
            return {points.data(), bits, is_per_axis};
        }
    }
    throw py::value_error("there must be 2, 4, 8 or 16 points");
}

/// The fields of SoftDecisions.
py::tuple decide_softly(const Array<Complex>& symbols, const Array<Complex>& gains,
                        const Array<float>& precisions, const Array<Complex>& known,
                        const Array<Complex>& points, bool is_per_axis)
{
    const modem::NoisySymbols received = noisy_symbols(symbols, gains, precisions);
    require(known.size() == symbols.size(), "known must be as long as symbols");
    Array<Complex> means(symbols.size());
    Array<float> variances(symbols.size());
    Array<float> errors(symbols.size());
    Array<Complex> scores(symbols.size() / static_cast<py::ssize_t>(modem::tap_multiple));
    modem::decide_softly(received, known.data(), alphabet_of(points, is_per_axis),
                         {means.mutable_data(), variances.mutable_data(), errors.mutable_data(),
                          scores.mutable_data()});
    return py::make_tuple(means, variances, errors, scores);
}

Array<float> demap(const Array<Complex>& symbols, const Array<Complex>& gains,
                   const Array<float>& precisions, const Array<Complex>& points, bool is_per_axis)
{
    const modem::Alphabet alphabet = alphabet_of(points, is_per_axis);
    Array<float> llrs({static_cast<std::size_t>(symbols.size()), alphabet.bits_per_symbol()});
    modem::demap(noisy_symbols(symbols, gains, precisions), alphabet, llrs.mutable_data());
    return llrs;
}

Array<std::uint8_t> encode_word(unsigned value)
{
    require(value >> word_code::value_bits == 0, "a word holds 15 bits");
    const word_code::Word word = word_code::encode(value);
    return Array<std::uint8_t>(word_code::length, word.data());
}

/// The likeliest value, and its correlation.
py::tuple decode_word(const Array<float>& soft)
{
    require(soft.size() == word_code::length, "a word has 128 soft bits");
    const word_code::Match match = word_code::decode(soft.data());
    return py::make_tuple(match.value, match.correlation);
}

} // namespace

void bind_modem(py::module_& module)
{
    module.attr("TAP_MULTIPLE") = modem::tap_multiple;
    module.attr("LEVEL_STATES") = modem::level_states;
    module.def("measure_moments", &measure_moments, py::arg("samples"), py::arg("parts"));
    module.def("downconvert", &downconvert, py::arg("samples"), py::arg("dc"), py::arg("image"),
               py::arg("frequency"));
    module.def("resample", &resample, py::arg("planes"), py::arg("bank"), py::arg("start"),
               py::arg("step"), py::arg("count"));
    module.def("fir", &fir, py::arg("items"), py::arg("taps"));
    module.def("correlate", &correlate, py::arg("items"), py::arg("reference"));
    module.def("scan", &scan, py::arg("samples"), py::arg("signs"), py::arg("hop"),
               py::arg("copy_hops"), py::arg("frequencies"));
    module.def("squared_magnitudes", &squared_magnitudes, py::arg("items"));
    module.def("add_pairs", &add_pairs, py::arg("values"));
    module.def("phasors", &phasors, py::arg("cycles"));
    module.def("solve_banded", &solve_banded, py::arg("bands"), py::arg("values"));
    module.def("interpolate_gains", &interpolate_gains, py::arg("gains"), py::arg("block"));
    module.def("expected_precisions", &expected_precisions, py::arg("powers"),
               py::arg("values_a_power"), py::arg("jump_probability"));
    module.def("decide_softly", &decide_softly, py::arg("symbols"), py::arg("gains"),
               py::arg("precisions"), py::arg("known"), py::arg("points"), py::arg("is_per_axis"));
    module.def("encode_word", &encode_word, py::arg("value"));
    module.def("decode_word", &decode_word, py::arg("soft"));
    module.def("demap", &demap, py::arg("symbols"), py::arg("gains"), py::arg("precisions"),
               py::arg("points"), py::arg("is_per_axis"));
}

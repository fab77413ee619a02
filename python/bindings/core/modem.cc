// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/word_code.h"
#include "modem/demapper.h"
#include "modem/elementwise.h"
#include "modem/filters.h"
#include "modem/level_model.h"
#include "modem/mixer.h"
#include "modem/statistics.h"
#include "modem_arrays.h"

namespace {

using namespace gr::sbcc::modem_arrays;
namespace modem = gr::sbcc::modem;
namespace word_code = gr::sbcc::word_code;

/// The fields of Moments.
py::tuple measure_moments(const Array<Complex>& samples, std::uint8_t parts)
{
    const modem::Moments all = modem::measure_moments(samples.data(), samples.size(), parts);
    return py::make_tuple(all.parts, all.dc, all.power, all.wander, all.circularity, all.scatter);
}

Array<Complex> downconvert(const Array<Complex>& samples, Complex dc, Complex image,
                           double frequency, const Array<float>& rows, double start, double step,
                           std::size_t count)
{
    const modem::FilterBank bank = bank_of(rows);
    require_inside(bank.taps, start, step, count, samples.size());
    Array<Complex> output(static_cast<py::ssize_t>(count));
    Complex* const outputs = output.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        modem::Downconverter(bank, {}, step)
            .run(samples.data(), {dc, image, frequency}, start, outputs, count);
    }
    return output;
}

Array<Complex> resample(const Array<float>& planes, const Array<float>& rows, double start,
                        double step, std::size_t count)
{
    require(planes.ndim() == 2 && planes.shape(0) == 2, "planes must have two rows");
    const modem::FilterBank bank = bank_of(rows);
    require_inside(bank.taps, start, step, count, planes.shape(1));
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

Array<float> group_means(const Array<float>& values, std::size_t size)
{
    require(size > 0 && (size & (size - 1)) == 0, "size must be a power of two");
    Array<float> output(static_cast<py::ssize_t>(values.size() / size));
    modem::group_means(values.data(), size, output.size(), output.mutable_data());
    return output;
}

Array<float> repeat(const Array<float>& values, std::uint8_t size)
{
    Array<float> output(values.size() * size);
    modem::repeat(values.data(), size, values.size(), output.mutable_data());
    return output;
}

Array<Complex> split_pairs(const Array<Complex>& items)
{
    Array<Complex> output({py::ssize_t{2}, items.size() / 2});
    modem::split_pairs(items.data(), items.size() / 2, output.mutable_data());
    return output;
}

std::optional<float> steady_mean(const Array<float>& powers, float values_a_power, float deviations)
{
    require(powers.size() > 0, "there must be a power");
    std::vector<float> copy(powers.data(), powers.data() + powers.size());
    return modem::steady_mean(copy.data(), copy.size(), values_a_power, deviations);
}

double share_at_limits(const Array<float>& values, std::uint32_t stride)
{
    require(values.size() > 0 && stride > 0, "there must be a value, and a stride above 0");
    return modem::share_at_limits(values.data(), values.size(), stride);
}

double coherence(const Array<Complex>& received, const Array<Complex>& sent)
{
    require(received.size() == sent.size(), "the arrays must be of one length");
    return modem::coherence(received.data(), sent.data(), sent.size());
}

Array<Complex> phasors(const Array<double>& cycles)
{
    auto output = shaped_like<Complex>(cycles);
    modem::phasors(cycles.data(), cycles.size(), output.mutable_data());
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

/// The means and the variances.
py::tuple decide_softly(const Array<Complex>& symbols, const Array<Complex>& gains,
                        const Array<float>& precisions, const Array<Complex>& known,
                        const Array<Complex>& points, const Array<float>& log_priors,
                        bool is_per_axis)
{
    const modem::NoisySymbols received = noisy_symbols(symbols, gains, precisions);
    require(known.size() == symbols.size(), "known must be as long as symbols");
    Array<Complex> means(symbols.size());
    Array<float> variances(symbols.size());
    modem::decide_softly(received, known.data(), alphabet_of(points, log_priors, is_per_axis),
                         means.mutable_data(), variances.mutable_data());
    return py::make_tuple(means, variances);
}

Array<float> demap(const Array<Complex>& symbols, const Array<Complex>& gains,
                   const Array<float>& precisions, const Array<Complex>& points,
                   const Array<float>& log_priors, bool is_per_axis)
{
    const modem::Alphabet alphabet = alphabet_of(points, log_priors, is_per_axis);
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
               py::arg("frequency"), py::arg("bank"), py::arg("start"), py::arg("step"),
               py::arg("count"));
    module.def("resample", &resample, py::arg("planes"), py::arg("bank"), py::arg("start"),
               py::arg("step"), py::arg("count"));
    module.def("fir", &fir, py::arg("items"), py::arg("taps"));
    module.def("correlate", &correlate, py::arg("items"), py::arg("reference"));
    module.def("squared_magnitudes", &squared_magnitudes, py::arg("items"));
    module.def("group_means", &group_means, py::arg("values"), py::arg("size"));
    module.def("repeat", &repeat, py::arg("values"), py::arg("size"));
    module.def("split_pairs", &split_pairs, py::arg("items"));
    module.def("steady_mean", &steady_mean, py::arg("powers"), py::arg("values_a_power"),
               py::arg("deviations"));
    module.def("share_at_limits", &share_at_limits, py::arg("values"), py::arg("stride"));
    module.def("coherence", &coherence, py::arg("received"), py::arg("sent"));
    module.def("phasors", &phasors, py::arg("cycles"));
    module.def("expected_precisions", &expected_precisions, py::arg("powers"),
               py::arg("values_a_power"), py::arg("jump_probability"));
    module.def("decide_softly", &decide_softly, py::arg("symbols"), py::arg("gains"),
               py::arg("precisions"), py::arg("known"), py::arg("points"), py::arg("log_priors"),
               py::arg("is_per_axis"));
    module.def("encode_word", &encode_word, py::arg("value"));
    module.def("decode_word", &decode_word, py::arg("soft"));
    module.def("demap", &demap, py::arg("symbols"), py::arg("gains"), py::arg("precisions"),
               py::arg("points"), py::arg("log_priors"), py::arg("is_per_axis"));
}

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/word_code.h"
#include "modem/demapper.h"
#include "modem/elementwise.h"
#include "modem/filters.h"
#include "modem/gain_path.h"
#include "modem/level_model.h"
#include "modem/marker_scan.h"
#include "modem/mixer.h"
#include "modem/statistics.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>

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

/// The fields of Moments.
py::tuple measure_moments(const Array<Complex>& samples, std::uint8_t parts)
{
    const modem::Moments all = modem::measure_moments(samples.data(), samples.size(), parts);
    return py::make_tuple(all.parts, all.dc, all.power, all.wander, all.circularity, all.scatter);
}

/// The bank, if `count` outputs keep its filters within `inputs` samples.
modem::FilterBank fitting_bank(const Array<float>& rows, double start, double step,
                               std::size_t count, py::ssize_t inputs)
{
    require(rows.ndim() == 2 && rows.size() > 0, "bank must have a row for each phase");
    const modem::FilterBank bank{rows.data(), static_cast<std::size_t>(rows.shape(0)),
                                 static_cast<std::size_t>(rows.shape(1))};
    require((bank.phases & (bank.phases - 1)) == 0 && bank.taps % modem::tap_multiple == 0,
            "bank must have a power of two of rows, each a multiple of TAP_MULTIPLE long");
    const double last = start + step * (static_cast<double>(count) - 1);
    require(step > 1e-7 && (count == 0 || (start >= 0 && last + bank.taps + 1 <= inputs)),
            "the filter would reach outside the input");
    return bank;
}

Array<Complex> downconvert(const Array<Complex>& samples, Complex dc, Complex image,
                           double frequency, const Array<float>& rows, double start, double step,
                           std::size_t count)
{
    const modem::FilterBank bank = fitting_bank(rows, start, step, count, samples.size());
    Array<Complex> output(static_cast<py::ssize_t>(count));
    modem::downconvert(samples.data(), {dc, image, frequency}, bank, start, step,
                       output.mutable_data(), count);
    return output;
}

Array<Complex> resample(const Array<float>& planes, const Array<float>& rows, double start,
                        double step, std::size_t count)
{
    require(planes.ndim() == 2 && planes.shape(0) == 2, "planes must have two rows");
    const modem::FilterBank bank = fitting_bank(rows, start, step, count, planes.shape(1));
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
    return modem::steady_mean(powers.data(), powers.size(), values_a_power, deviations);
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

/// The gains, and the likelihood.
py::tuple smooth_gains(const Array<modem::Gain>& pulls, const Array<double>& weights,
                       const Array<modem::Gain>& skews, const Array<double>& bands, double scale,
                       modem::Gain turn)
{
    const std::size_t count = pulls.size();
    require(weights.size() == pulls.size() && skews.size() == pulls.size() &&
                static_cast<std::size_t>(bands.size()) == 2 * count * modem::path_bands,
            "each gain needs a pull, a weight, a skew and two rows of five bands");
    Array<modem::Gain> gains(pulls.size());
    const double likelihood =
        modem::smooth_gains({pulls.data(), weights.data(), skews.data(), count},
                            {bands.data(), scale, turn}, gains.mutable_data());
    return py::make_tuple(gains, likelihood);
}

/// The pulls and the weights of `count` blocks, and the log-likelihood of gains of zero.
py::tuple observe_known(const Array<Complex>& products, const Array<std::int64_t>& blocks,
                        const Array<float>& precisions, std::uint32_t count)
{
    const std::size_t size = products.size();
    require(blocks.size() == products.size() && precisions.size() == products.size() &&
                std::all_of(blocks.data(), blocks.data() + size,
                            [&](std::int64_t block) { return 0 <= block && block < count; }),
            "each product needs a precision, and a block below count");
    Array<modem::Gain> pulls(count);
    Array<double> weights(count);
    std::fill_n(pulls.mutable_data(), count, 0);
    std::fill_n(weights.mutable_data(), count, 0);
    const double base =
        modem::observe_known({products.data(), blocks.data(), precisions.data(), size},
                             pulls.mutable_data(), weights.mutable_data());
    return py::make_tuple(pulls, weights, base);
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

modem::Alphabet alphabet_of(const Array<Complex>& points, const Array<float>& log_priors,
                            bool is_per_axis)
{
    for (std::size_t bits = 1; bits <= modem::Alphabet::max_bits; ++bits) {
        if (points.size() == 1 << bits && log_priors.size() == points.size()) {
            return {points.data(), log_priors.data(), bits, is_per_axis};
        }
    }
    throw py::value_error("there must be 2, 4, 8, 16 or 32 points, each with a prior");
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

/// The fields of ChannelEvidence.
py::tuple observe_channel(const Array<Complex>& symbols, const Array<Complex>& gains,
                          const Array<float>& precisions, const Array<Complex>& known,
                          const Array<Complex>& points, const Array<float>& log_priors,
                          bool is_per_axis, std::size_t block)
{
    const modem::NoisySymbols received = noisy_symbols(symbols, gains, precisions);
    require(known.size() == symbols.size(), "known must be as long as symbols");
    require(block > 0 && block % modem::tap_multiple == 0 && received.count % block == 0,
            "the symbols must make whole blocks, each a multiple of TAP_MULTIPLE long");
    const auto blocks = static_cast<py::ssize_t>(received.count / block);
    Array<modem::Gain> gradients(blocks);
    Array<double> weights(blocks);
    Array<double> known_weights(blocks);
    Array<float> errors(symbols.size());
    modem::observe_channel(received, known.data(), alphabet_of(points, log_priors, is_per_axis),
                           block,
                           {gradients.mutable_data(), weights.mutable_data(),
                            known_weights.mutable_data(), errors.mutable_data()});
    return py::make_tuple(gradients, weights, known_weights, errors);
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
    module.def("scan", &scan, py::arg("samples"), py::arg("signs"), py::arg("hop"),
               py::arg("copy_hops"), py::arg("frequencies"));
    module.def("squared_magnitudes", &squared_magnitudes, py::arg("items"));
    module.def("group_means", &group_means, py::arg("values"), py::arg("size"));
    module.def("repeat", &repeat, py::arg("values"), py::arg("size"));
    module.def("split_pairs", &split_pairs, py::arg("items"));
    module.def("steady_mean", &steady_mean, py::arg("powers"), py::arg("values_a_power"),
               py::arg("deviations"));
    module.def("share_at_limits", &share_at_limits, py::arg("values"), py::arg("stride"));
    module.def("coherence", &coherence, py::arg("received"), py::arg("sent"));
    module.def("observe_known", &observe_known, py::arg("products"), py::arg("blocks"),
               py::arg("precisions"), py::arg("count"));
    module.def("phasors", &phasors, py::arg("cycles"));
    module.def("smooth_gains", &smooth_gains, py::arg("pulls"), py::arg("weights"),
               py::arg("skews"), py::arg("bands"), py::arg("scale"), py::arg("turn"));
    module.def("interpolate_gains", &interpolate_gains, py::arg("gains"), py::arg("block"));
    module.def("expected_precisions", &expected_precisions, py::arg("powers"),
               py::arg("values_a_power"), py::arg("jump_probability"));
    module.def("decide_softly", &decide_softly, py::arg("symbols"), py::arg("gains"),
               py::arg("precisions"), py::arg("known"), py::arg("points"), py::arg("log_priors"),
               py::arg("is_per_axis"));
    module.def("observe_channel", &observe_channel, py::arg("symbols"), py::arg("gains"),
               py::arg("precisions"), py::arg("known"), py::arg("points"), py::arg("log_priors"),
               py::arg("is_per_axis"), py::arg("block"));
    module.def("encode_word", &encode_word, py::arg("value"));
    module.def("decode_word", &decode_word, py::arg("soft"));
    module.def("demap", &demap, py::arg("symbols"), py::arg("gains"), py::arg("precisions"),
               py::arg("points"), py::arg("log_priors"), py::arg("is_per_axis"));
}

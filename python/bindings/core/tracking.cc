// SPDX-License-Identifier: GPL-3.0-or-later
//
// The gain's tracker, and the routine slot. One thread at a time may use each object.
#include "arrays.h"
#include "modem/level_model.h"
#include "modem/routine_slot.h"
#include "modem/statistics.h"
#include "modem_arrays.h"

namespace {

using namespace gr::sbcc::modem_arrays;
using namespace py::literals;
namespace modem = gr::sbcc::modem;
using modem::GainPath;
using modem::LlrMap;
using modem::SlotPattern;

/// It keeps the arrays that its alphabet points into.
struct DataModel : modem::DataModel {
    DataModel(const Array<Complex>& points, const Array<float>& log_priors, bool is_per_axis,
              std::vector<double> table_snrs, std::vector<double> radial,
              std::vector<double> tangential)
        : modem::DataModel{alphabet_of(points, log_priors, is_per_axis), std::move(table_snrs),
                           std::move(radial), std::move(tangential)},
          points(points), log_priors(log_priors)
    {
        require(snrs.size() >= 2 && std::is_sorted(snrs.begin(), snrs.end()) &&
                    radial_information.size() == snrs.size() &&
                    tangential_information.size() == snrs.size(),
                "the tables must have a value for each of two or more rising SNRs");
    }

    Array<Complex> points;
    Array<float> log_priors;
};

GainPath make_path(std::size_t blocks, std::size_t block_symbols, double power)
{
    require(blocks >= 2 && block_symbols > 0 && block_symbols <= GainPath::longest_block &&
                block_symbols % modem::tap_multiple == 0,
            "there must be two blocks or more, each a multiple of TAP_MULTIPLE long, up to 1024");
    GainPath path;
    path.reset(blocks, block_symbols, power);
    return path;
}

modem::SlotSymbols symbols_for(const GainPath& path, const Array<Complex>& symbols,
                               const Array<Complex>& known)
{
    const std::size_t count = path.gains().size() * path.block_symbols();
    require(symbols.size() == known.size() && static_cast<std::size_t>(symbols.size()) == count,
            "symbols and known must fill the blocks");
    return {symbols.data(), known.data(), count};
}

modem::Precisions precisions_for(py::ssize_t count, const Array<float>& precisions)
{
    require(precisions.size() == count || precisions.size() == 1,
            "give one precision, or one for each symbol");
    return {precisions.size() == 1 ? nullptr : precisions.data(),
            precisions.size() == 1 ? *precisions.data() : 0};
}

void fit_blocks(GainPath& path, const Array<modem::Gain>& pulls, const Array<double>& weights)
{
    require(pulls.size() == weights.size() &&
                static_cast<std::size_t>(pulls.size()) == path.gains().size(),
            "each block needs a pull and a weight");
    path.fit_blocks(pulls.data(), weights.data());
}

void fit_known(GainPath& path, const Array<Complex>& symbols, const Array<Complex>& known,
               const Array<std::int64_t>& places, const std::vector<Array<float>>& rivals)
{
    require(!rivals.empty() && std::all_of(places.data(), places.data() + places.size(),
                                           [&](std::int64_t place) {
                                               return 0 <= place && place < symbols.size();
                                           }),
            "the places must be among the symbols, and have precisions");
    std::vector<modem::Precisions> precisions(rivals.size());
    std::transform(rivals.begin(), rivals.end(), precisions.begin(),
                   [&](const Array<float>& each) { return precisions_for(places.size(), each); });
    path.fit_known(symbols_for(path, symbols, known), places.data(), places.size(),
                   precisions.data(), precisions.size());
}

Array<float> observe(GainPath& path, const Array<Complex>& symbols, const Array<Complex>& known,
                     const Array<float>& precisions, const DataModel& model)
{
    Array<float> errors(symbols.size());
    const modem::SlotSymbols slot = symbols_for(path, symbols, known);
    const modem::Precisions each = precisions_for(symbols.size(), precisions);
    float* const output = errors.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        path.observe(slot, each, model, output);
    }
    return errors;
}

Array<Complex> at_symbols(const GainPath& path)
{
    Array<Complex> gains(static_cast<py::ssize_t>(path.gains().size() * path.block_symbols()));
    path.interpolate(0, gains.size(), gains.mutable_data());
    return gains;
}

SlotPattern make_pattern(const Array<Complex>& start, const Array<Complex>& plain,
                         std::size_t opening_symbols, std::size_t first_pilot,
                         std::size_t cell_symbols, std::size_t symbols)
{
    const auto count = static_cast<std::size_t>(plain.size());
    require(
        start.size() == plain.size() && count % modem::tap_multiple == 0 &&
            count > modem::tap_multiple && opening_symbols <= symbols && symbols + 1 < count &&
            cell_symbols > 0,
        "the parts must lie in two patterns of one length, which is a multiple of TAP_MULTIPLE");
    SlotPattern pattern{{start.data(), start.data() + count},
                        {plain.data(), plain.data() + count},
                        {},
                        opening_symbols,
                        first_pilot,
                        cell_symbols,
                        symbols};
    for (std::size_t n = 0; n < count; ++n) {
        if (pattern.before_plain[n] != Complex()) {
            pattern.places.push_back(n);
        }
    }
    return pattern;
}

py::tuple as_tuple(const modem::CarrierScores& scores)
{
    return py::make_tuple(scores.is_start_next, scores.opening, scores.closing, scores.pilots);
}

py::object confirm_carrier(const SlotPattern& pattern, const Array<Complex>& symbols)
{
    require(static_cast<std::size_t>(symbols.size()) == pattern.before_plain.size(),
            "the symbols must be as many as the pattern's");
    const auto scores = modem::confirm_carrier(symbols.data(), pattern);
    return scores ? py::object(as_tuple(*scores)) : py::none();
}

bool is_on_time(const Array<Complex>& between, const Array<Complex>& marker, double sinr)
{
    require(between.size() + 1 == marker.size(), "there must be a sample between each two symbols");
    return modem::is_on_time(between.data(), marker.data(), marker.size(), sinr);
}

using MixingTuple = std::tuple<Complex, Complex, double>;

template <typename T>
std::vector<T> vector_of(const Array<T>& items)
{
    return {items.data(), items.data() + items.size()};
}

LlrMap make_map(const Array<Complex>& known, std::uint8_t bits_per_symbol,
                const Array<std::uint8_t>& scrambler, const Array<float>& implied)
{
    return {vector_of(known), bits_per_symbol, vector_of(scrambler), vector_of(implied)};
}

Array<float> to_frames(const LlrMap& map, const Array<float>& llrs)
{
    require(static_cast<std::size_t>(llrs.size()) == map.symbol_bits,
            "each symbol's bits need LLRs");
    Array<float> output(static_cast<py::ssize_t>(map.frame_bits));
    map.to_frames(llrs.data(), 0, map.symbol_bits, output.mutable_data());
    return output;
}

Array<float> to_symbols(const LlrMap& map, const Array<float>& llrs)
{
    require(static_cast<std::size_t>(llrs.size()) == map.frame_bits,
            "each of the frames' bits needs an LLR");
    Array<float> output(static_cast<py::ssize_t>(map.symbol_bits));
    map.to_symbols(llrs.data(), output.mutable_data());
    return output;
}

class RoutineSlot {
public:
    RoutineSlot(const Array<float>& real, const std::optional<Array<float>>& imag, double sps,
                bool is_swapped)
        : taps_(bank_of(real).taps), sps_(checked(sps, real, imag)),
          slot_(bank_of(real), imag ? bank_of(*imag) : modem::FilterBank{}, sps, is_swapped)
    {
    }

    Array<Complex> equalize(const Array<Complex>& samples, const MixingTuple& mixing, double start,
                            std::size_t count)
    {
        require_inside(taps_, start, sps_, count, samples.size());
        Array<Complex> symbols(static_cast<py::ssize_t>(count));
        const auto [dc, image, frequency] = mixing;
        slot_.equalize(samples.data(), {dc, image, frequency}, start, symbols.mutable_data(),
                       count);
        return symbols;
    }

    /// The LLRs, and the fields of SlotReport.
    py::object demodulate(const Array<Complex>& samples, const MixingTuple& mixing, double start,
                          double drift, double snr, const SlotPattern& pattern,
                          const DataModel& model, const LlrMap& map)
    {
        const std::size_t count = pattern.before_plain.size();
        require_inside(taps_, start, sps_, count, samples.size());
        require(count * model.alphabet.bits_per_symbol() == map.symbol_bits,
                "the map is for another slot");
        Array<float> llrs(static_cast<py::ssize_t>(map.frame_bits));
        float* const output = llrs.mutable_data();
        const auto [dc, image, frequency] = mixing;
        const modem::Expectation expected{{dc, image, frequency}, start, drift, snr};
        {
            const py::gil_scoped_release unlocked;
            report_ = slot_.demodulate(samples.data(), expected, pattern, model, map, output);
        }
        if (!report_) {
            return py::none();
        }
        return py::make_tuple(llrs, as_tuple(report_->carrier), report_->frequency, report_->snr,
                              report_->blanked_share);
    }

    py::tuple received() const
    {
        require(report_.has_value(), "the last slot was not demodulated");
        Array<Complex> symbols(static_cast<py::ssize_t>(slot_.size()));
        Array<Complex> gains(symbols.size());
        Array<float> precisions(symbols.size());
        slot_.received(symbols.mutable_data(), gains.mutable_data(), precisions.mutable_data());
        return py::make_tuple(symbols, gains, precisions);
    }

private:
    static double checked(double sps, const Array<float>& real,
                          const std::optional<Array<float>>& imag)
    {
        require(1 <= sps && sps <= 1024, "sps must be from 1 to 1024");
        require(!imag || (bank_of(*imag).taps == bank_of(real).taps && imag->size() == real.size()),
                "the banks must have one shape");
        return sps;
    }

    std::size_t taps_;
    double sps_;
    modem::RoutineSlot slot_;
    std::optional<modem::SlotReport> report_;
};

py::object local_levels(const Array<float>& powers, std::uint16_t values_a_power)
{
    require(powers.size() > 0 && values_a_power > 0, "there must be a power, of a value or more");
    Array<float> levels(powers.size());
    const auto steady =
        modem::local_levels(powers.data(), powers.size(), values_a_power, levels.mutable_data());
    return steady ? py::cast(*steady) : levels;
}

} // namespace

void bind_tracking(py::module_& module)
{
    py::class_<DataModel>(module, "DataModel")
        .def(py::init<const Array<Complex>&, const Array<float>&, bool, std::vector<double>,
                      std::vector<double>, std::vector<double>>(),
             "points"_a, "log_priors"_a, "is_per_axis"_a, "snrs"_a, "radial"_a, "tangential"_a);
    py::class_<GainPath>(module, "GainPath")
        .def(py::init(&make_path), "blocks"_a, "block_symbols"_a, "power"_a)
        .def("fit_blocks", &fit_blocks, "pulls"_a, "weights"_a)
        .def("fit_known", &fit_known, "symbols"_a, "known"_a, "places"_a, "rivals"_a)
        .def("observe", &observe, "symbols"_a, "known"_a, "precisions"_a, "model"_a)
        .def(
            "fit_data",
            [](GainPath& path, const DataModel& model, bool may_change) {
                path.fit_data(model, may_change);
            },
            "model"_a, "may_change_process"_a)
        .def("at_symbols", &at_symbols)
        .def_property_readonly(
            "gains", [](const GainPath& path) { return gr::sbcc::arrays::copy_of(path.gains()); })
        .def_property_readonly("frequency", &GainPath::frequency)
        .def_property_readonly("is_steady", &GainPath::is_steady);
    py::class_<SlotPattern>(module, "SlotPattern")
        .def(py::init(&make_pattern), "before_start"_a, "before_plain"_a, "opening_symbols"_a,
             "first_pilot"_a, "cell_symbols"_a, "symbols"_a)
        .def("confirm_carrier", &confirm_carrier, "symbols"_a);
    py::class_<LlrMap>(module, "LlrMap")
        .def(py::init(&make_map), "known"_a, "bits_per_symbol"_a, "scrambler"_a, "implied"_a)
        .def("to_frames", &to_frames, "llrs"_a)
        .def("to_symbols", &to_symbols, "llrs"_a);
    py::class_<RoutineSlot>(module, "RoutineSlot")
        .def(py::init<const Array<float>&, const std::optional<Array<float>>&, double, bool>(),
             "real"_a, "imag"_a, "sps"_a, "is_swapped"_a)
        .def("equalize", &RoutineSlot::equalize, "samples"_a, "mixing"_a, "start"_a, "count"_a)
        .def("demodulate", &RoutineSlot::demodulate, "samples"_a, "mixing"_a, "start"_a, "drift"_a,
             "snr"_a, "pattern"_a, "model"_a, "map"_a)
        .def("received", &RoutineSlot::received);
    module.def("is_on_time", &is_on_time, "between"_a, "marker"_a, "sinr"_a);
    module.def("local_levels", &local_levels, "powers"_a, "values_a_power"_a);
    module.def(
        "mean_information",
        [](const Array<float>& llrs) { return modem::mean_information(llrs.data(), llrs.size()); },
        "llrs"_a);
}

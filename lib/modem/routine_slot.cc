// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/routine_slot.h"

#include "modem/elementwise.h"
#include "modem/level_model.h"
#include "modem/statistics.h"

#include <algorithm>
#include <cmath>

namespace gr::sbcc::modem {
namespace {

constexpr double least_score = 20;
/// Each known part must have this share of the surest one's amplitude, or less within chance.
constexpr double confirmed_share = 0.74;
constexpr double chance_deviations = 3.8;
constexpr double negligible_curvature_rad = 0.02;
constexpr std::size_t block_symbols = 64;
constexpr double weak_snr = 50;
constexpr std::size_t piece_symbols = 512;
constexpr std::size_t group_symbols = 4;
/// Where the power is this many times what the gain and the steady noise explain, there is a burst.
constexpr double burst_ratio = 1.8;
/// A symbol counts as blanked if its noise is this many times the usual, and its SNR is below this.
constexpr float blanked_ratio = 4;
constexpr double clear_snr = 50;
/// Against the signal. Less noise than this cannot be measured behind our filters.
constexpr float least_noise = 1e-5;
/// A step of the gain that removes more than this share of the noise is followed by another.
constexpr double settled_share = 0.1;

/// How well some symbols fit known ones.
struct Match {
    double score;
    double amplitude;
};

void remove_drift(Complex* symbols, std::size_t count, double drift)
{
    const double middle = (count - 1) / 2.0;
    if (std::abs(M_PI * drift * middle * middle) < negligible_curvature_rad) {
        return;
    }
    // So few symbols have one frequency.
    for (std::size_t first = 0; first < count; first += block_symbols) {
        const double time = first - middle;
        Complex phasor(std::polar(1.0, -M_PI * drift * time * time));
        const Complex turn(std::polar(1.0, -M_PI * drift * (2 * time + block_symbols)));
        for (std::size_t n = first; n < std::min(first + block_symbols, count);
             ++n, phasor *= turn) {
            symbols[n] *= phasor;
        }
    }
}

} // namespace

std::optional<CarrierScores> confirm_carrier(const Complex* symbols, const SlotPattern& pattern,
                                             const float* weights)
{
    const auto match = [&](const std::vector<Complex>& known, std::size_t first, std::size_t end,
                           std::size_t step) {
        Gain sum;
        double energy = 1e-300;
        double weight = 1e-300;
        for (std::size_t n = first; n < end; n += step) {
            const double own = weights != nullptr ? weights[n] : 1;
            const Gain product = own * Gain(symbols[n] * std::conj(known[n]));
            sum += product;
            energy += product.real() * product.real() + product.imag() * product.imag();
            weight += own;
        }
        return Match{std::norm(sum) / energy, std::abs(sum) / weight};
    };
    const std::size_t end = pattern.before_plain.size();
    const Match start = match(pattern.before_start, pattern.symbols, end, 1);
    const Match plain = match(pattern.before_plain, pattern.symbols, end, 1);
    const std::array parts{
        match(pattern.before_plain, 0, pattern.opening_symbols, 1),
        start.score > plain.score ? start : plain,
        match(pattern.before_plain, pattern.first_pilot, pattern.symbols, pattern.cell_symbols)};
    const Match surest = *std::max_element(
        parts.begin(), parts.end(), [](Match one, Match other) { return one.score < other.score; });
    for (const auto [score, amplitude] : parts) {
        const double share =
            std::min(confirmed_share, 1 / (1 + chance_deviations / std::sqrt(2 * score)));
        if (!(score >= least_score && amplitude >= share * surest.amplitude &&
              surest.amplitude >= share * amplitude)) {
            return std::nullopt;
        }
    }
    return CarrierScores{start.score > plain.score, parts[0].score, parts[1].score, parts[2].score};
}

bool is_on_time(const Complex* between, const Complex* marker, std::size_t count, double sinr)
{
    Complex early;
    Complex late;
    correlate(between, marker + 1, count - 1, &early, 1);
    correlate(between, marker, count - 1, &late, 1);
    // Half a symbol from its centre, the pulse is at 0.62.
    const double deviation = 1 / (2 * 0.62 * std::sqrt(count * std::min(sinr, 30.0)));
    return std::abs(std::abs(early) - std::abs(late)) <
           chance_deviations * deviation * (std::abs(early) + std::abs(late));
}

RoutineSlot::RoutineSlot(FilterBank real, FilterBank imag, double sps, bool is_swapped)
    : filter_(real, imag, sps), sps_(sps), is_swapped_(is_swapped)
{
}

std::optional<SlotReport> RoutineSlot::demodulate(const Complex* samples,
                                                  const Expectation& expected,
                                                  const SlotPattern& pattern,
                                                  const DataModel& model, const LlrMap& map,
                                                  float* llrs)
{
    symbols_.resize(pattern.before_plain.size());
    equalize(samples, expected.mixing, expected.start, symbols_.data(), size());
    remove_drift(symbols_.data(), size(), expected.drift);
    weigh_bursts();

    const auto carrier = confirm_carrier(symbols_.data(), pattern, precisions().each);
    if (!carrier) {
        return std::nullopt;
    }
    const auto& known = carrier->is_start_next ? pattern.before_start : pattern.before_plain;
    if (!is_closing_on_time(samples, expected, pattern, known.data())) {
        return std::nullopt;
    }

    const SlotSymbols slot{symbols_.data(), known.data(), size()};
    fit_known_symbols(slot, pattern, expected.snr);
    fit_data(slot, model);
    if (path_.suggests_change()) {
        return std::nullopt;
    }

    demap_all(model, map, llrs);
    return report(*carrier);
}

void RoutineSlot::equalize(const Complex* samples, Mixing mixing, double start, Complex* symbols,
                           std::size_t count)
{
    filter_.run(samples, mixing, start, symbols, count);
    if (is_swapped_) {
        std::transform(symbols, symbols + count, symbols,
                       [](Complex each) { return std::conj(each); });
    }
}

void RoutineSlot::received(Complex* symbols, Complex* gains, float* precisions) const
{
    std::copy(symbols_.begin(), symbols_.end(), symbols);
    path_.interpolate(0, size(), gains);
    for (std::size_t n = 0; n < size(); ++n) {
        precisions[n] = steady_level_ ? 1 / *steady_level_ : precisions_[n];
    }
}

/// Takes the variance behind `powers_` for that of the noise.
void RoutineSlot::measure_levels()
{
    levels_.resize(size() / group_symbols);
    group_means(powers_.data(), group_symbols, levels_.size(), powers_.data());
    steady_level_ = local_levels(powers_.data(), levels_.size(), group_symbols, levels_.data());
    weigh_by_levels();
}

void RoutineSlot::weigh_by_levels()
{
    precisions_.resize(size());
    for (std::size_t n = 0; !steady_level_ && n < levels_.size(); ++n) {
        std::fill_n(&precisions_[n * group_symbols], group_symbols,
                    1 / std::max(levels_[n], least_noise * usual_power_));
    }
}

Precisions RoutineSlot::precisions() const
{
    return steady_level_ ? Precisions{nullptr, 1 / *steady_level_}
                         : Precisions{precisions_.data(), 0};
}

/// Until the gain is known, all of the power counts as noise.
void RoutineSlot::weigh_bursts()
{
    powers_.resize(size());
    squared_magnitudes(symbols_.data(), size(), powers_.data());
    usual_power_ = 0;
    measure_levels();
    usual_power_ = steady_level_ ? *steady_level_ : quantile(levels_, 0.1);
}

bool RoutineSlot::is_closing_on_time(const Complex* samples, const Expectation& expected,
                                     const SlotPattern& pattern, const Complex* known)
{
    const std::size_t count = pattern.closing_symbols();
    const double start = expected.start + (pattern.symbols + 0.5) * sps_;
    between_.resize(count - 1);
    equalize(samples, expected.mixing, start, between_.data(), between_.size());
    const double score = coherence(&symbols_[pattern.symbols], known + pattern.symbols, count);
    return is_on_time(between_.data(), known + pattern.symbols, count,
                      score / std::max(count - score, 1.0));
}

/// The noise is taken to be as expected, except where the power is too much for that.
void RoutineSlot::fit_known_symbols(const SlotSymbols& slot, const SlotPattern& pattern, double snr)
{
    const float noise = usual_power_ * std::max<float>(1 / (1 + snr), least_noise);
    if (steady_level_) {
        steady_level_ = noise;
    } else {
        for (float& level : levels_) {
            level = noise + (level > burst_ratio * usual_power_ ? level - usual_power_ : 0);
        }
        weigh_by_levels();
    }
    // A weak signal's gain is smoothed over so many symbols that longer blocks lose nothing.
    const std::size_t longest = snr < weak_snr ? 2 * block_symbols : block_symbols;
    const std::size_t block = slot.count < 16 * longest ? tap_multiple : longest;
    path_.reset((slot.count + block - 1) / block, block, usual_power_ / 2);
    path_.fit_steady(slot, pattern.places.data(), pattern.places.size(), precisions());
}

/// Improves the gain, and then the noise, by soft decisions on all the symbols.
void RoutineSlot::fit_data(const SlotSymbols& slot, const DataModel& model)
{
    const auto step = [&] {
        path_.observe(slot, precisions(), model, powers_.data());
        return path_.fit_data(model, false) / slot.count;
    };
    double saved_share = step();
    if (saved_share > settled_share) {
        saved_share = step();
    }
    // The errors are those from before the step.
    const auto saved = static_cast<float>(saved_share * steady_level_.value_or(0));
    measure_levels();
    if (steady_level_) {
        steady_level_ =
            std::max({*steady_level_ - saved, *steady_level_ / 2, least_noise * usual_power_});
    } else {
        step();
    }
}

void RoutineSlot::demap_all(const DataModel& model, const LlrMap& map, float* llrs)
{
    const std::size_t bits = model.alphabet.bits_per_symbol();
    llrs_.resize(piece_symbols * bits);
    std::array<Complex, piece_symbols> gains;
    std::array<float, piece_symbols> same{};
    same.fill(precisions().all);
    for (std::size_t first = 0; first < size(); first += piece_symbols) {
        const std::size_t count = std::min(piece_symbols, size() - first);
        path_.interpolate(first, count, gains.data());
        const float* const own = steady_level_ ? same.data() : &precisions_[first];
        demap({&symbols_[first], gains.data(), own, count}, model.alphabet, llrs_.data());
        map.to_frames(llrs_.data(), first * bits, count * bits, llrs);
    }
}

SlotReport RoutineSlot::report(const CarrierScores& carrier)
{
    double signal = 0;
    for (const Gain gain : path_.gains()) {
        signal += (gain.real() * gain.real() + gain.imag() * gain.imag()) / path_.gains().size();
    }
    if (steady_level_) {
        return {carrier, path_.frequency(), signal / *steady_level_, 0};
    }
    const float loudest = blanked_ratio * quantile(levels_, 0.25);
    double heard = 0;
    double blanked = 0;
    double precision = 0;
    for (std::size_t n = 0; n < levels_.size(); ++n) {
        blanked +=
            levels_[n] > loudest && signal * precisions_[n * group_symbols] < clear_snr ? 1 : 0;
        heard += levels_[n] <= loudest ? 1 : 0;
        precision += levels_[n] <= loudest ? precisions_[n * group_symbols] : 0;
    }
    return {carrier, path_.frequency(), signal * precision / heard, blanked / levels_.size()};
}

} // namespace gr::sbcc::modem

// SPDX-License-Identifier: GPL-3.0-or-later
//
// All the work of a slot in a channel that has not changed since it was last estimated.
#pragma once

#include "modem/gain_path.h"
#include "modem/llr_map.h"
#include "modem/mixer.h"

#include <optional>

namespace gr::sbcc::modem {

/// The known symbols of a slot and of the marker after it, which is a start marker or a plain one.
struct SlotPattern {
    /// With either marker, and with zeros for the data.
    std::vector<Complex> before_start;
    std::vector<Complex> before_plain;
    std::vector<std::int64_t> places;
    /// How much of the opening is scored, where the pilots are, and where the closing begins.
    std::size_t opening_symbols;
    std::size_t first_pilot;
    std::size_t cell_symbols;
    std::size_t symbols;

    [[nodiscard]] std::size_t closing_symbols() const { return before_plain.size() - symbols; }
};

/// Log-likelihood ratios of the known symbols against noise.
struct CarrierScores {
    bool is_start_next;
    double opening;
    double closing;
    double pilots;
};

/// The scores, if the markers and the pilots are clearly all there and in phase. Without `weights`
/// all symbols count alike.
std::optional<CarrierScores> confirm_carrier(const Complex* symbols, const SlotPattern& pattern,
                                             const float* weights = nullptr);

/// Whether a marker is just at its place, by an early-late gate on the `count - 1` equalized
/// samples between its symbols.
bool is_on_time(const Complex* between, const Complex* marker, std::size_t count, double sinr);

/// What the slots before have shown.
struct Expectation {
    Mixing mixing;
    /// Where the filter's first tap is for the first symbol, among the samples.
    double start;
    /// What the mixer leaves, in cycles a symbol squared.
    double drift;
    double snr;
};

struct SlotReport {
    CarrierScores carrier;
    /// The gain's mean rotation, in cycles a symbol.
    double frequency;
    /// That of the symbols that no burst of noise has hit, and the share of the others.
    double snr;
    double blanked_share;
};

/// Holds one filter that is the front end's and the equalizer's together. In steady noise it
/// allocates nothing, unless a slot is longer than all before.
class RoutineSlot {
public:
    /// `imag` has no rows if the taps are real. `sps` is that of the sender's clock.
    RoutineSlot(FilterBank real, FilterBank imag, double sps, bool is_swapped);

    /// Writes the LLRs of the frames, unless the slot is missing or late, or its gain not steady.
    std::optional<SlotReport> demodulate(const Complex* samples, const Expectation& expected,
                                         const SlotPattern& pattern, const DataModel& model,
                                         const LlrMap& map, float* llrs);

    /// The first stage alone.
    void equalize(const Complex* samples, Mixing mixing, double start, Complex* symbols,
                  std::size_t count);

    /// Writes the last slot's symbols, with the gain and the precision at each.
    void received(Complex* symbols, Complex* gains, float* precisions) const;
    [[nodiscard]] std::size_t size() const { return symbols_.size(); }

private:
    void measure_levels();
    void weigh_by_levels();
    [[nodiscard]] Precisions precisions() const;

    void weigh_bursts();
    bool is_closing_on_time(const Complex* samples, const Expectation& expected,
                            const SlotPattern& pattern, const Complex* known);
    void fit_known_symbols(const SlotSymbols& slot, const SlotPattern& pattern, double snr);
    void fit_data(const SlotSymbols& slot, const DataModel& model);
    void demap_all(const DataModel& model, const LlrMap& map, float* llrs);
    SlotReport report(const CarrierScores& carrier);

    Downconverter filter_;
    double sps_;
    bool is_swapped_;
    GainPath path_;
    std::vector<Complex> symbols_;
    std::vector<Complex> between_;
    /// Of each symbol or of its noise, and then the variance behind each group of them.
    std::vector<float> powers_;
    std::vector<float> levels_;
    /// One variance for all the symbols, or else a precision for each.
    std::optional<float> steady_level_;
    std::vector<float> precisions_;
    float usual_power_ = 0;
    /// Those of one piece of the slot.
    std::vector<float> llrs_;
};

} // namespace gr::sbcc::modem

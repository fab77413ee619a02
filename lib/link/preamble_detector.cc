// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/preamble_detector.h"

#include "link/frame_format.h"
#include "link/level.h"
#include "link/word_code.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::sbcc {
namespace {

// In noise, a correlation scatters by the root of the soft bits' sum of squares. The thresholds
// count such deviations. Where the code stops working, a true word scores 7.2 ± 0.8, two words
// 10.2 and all three 12.5.

// The first sieve, on signs alone: a true sync word has 26 ± 5 wrong ones, and noise 64 ± 6.
constexpr int most_sync_errors = 46;
constexpr float marker_threshold = 5.5F;
// With 2^16 headers and polarities to choose from, noise passes at 3 places in 10^12.
constexpr float any_header_threshold = 8.3F;
// At one place and with three headers, noise passes once in 10^7 times.
constexpr float expected_header_threshold = 5.5F;
// An expected header needs no rival if it scores this; if not, a rival must win by the margin.
constexpr float clear_header = 4.5F;
constexpr float rival_margin = 2.5F;
constexpr float foreign_sync_threshold = 5.0F;
constexpr float foreign_marker_threshold = 7.5F;
// Among true LLRs the header alone may be erased, so it must also score by itself. The best of
// three headers scores 3.5 in noise once in 1400 times, and the best of all scores about 4.2.
constexpr float lone_expected_header_threshold = 3.5F;
constexpr float lone_any_header_threshold = 5.0F;
// A bit with this LLR is 98% sure. A few larger ones must not outweigh the rest of a preamble.
constexpr float largest_preamble_llr = 4.0F;

static_assert(soft::pattern_bits == FrameLayout::word_bits);

// The frames that can follow. A chain may end without a tail, as the paper's do.
std::array<BlockLabel, 3> successors(const BlockLabel& last)
{
    const BlockLabel start{BlockKind::start, last.chain + 1, 0};
    const auto next = [&](BlockKind kind) { return BlockLabel{kind, last.chain, last.block + 1}; };
    if (last.is_tail()) {
        const BlockLabel only =
            last.kind == BlockKind::last_tail ? start : next(BlockKind::last_tail);
        return {only, only, only};
    }
    return {next(BlockKind::data), next(BlockKind::first_tail), start};
}

} // namespace

PreambleDetector::PreambleDetector(const Code& code, bool true_llrs)
    : true_llrs_(true_llrs), code_word_(code_word_of(code)), known_bits_(FrameLayout(code).marker),
      scrambler_(scrambler_bits(FrameLayout::preamble_bits))
{
}

float PreambleDetector::deviations(float correlation, int first, int count) const
{
    const float energy = std::accumulate(&energies_[first], &energies_[first] + count, 0.0F);
    return energy > 0 ? correlation / std::sqrt(energy) : 0;
}

float PreambleDetector::take(const float* values)
{
    float agreement = 0;
    if (true_llrs_) {
        descramble_llrs(values, scrambler_.data(), soft_.size(), 1, largest_preamble_llr,
                        soft_.data());
        for (std::size_t i = 0; i < energies_.size(); ++i) {
            energies_[i] = soft::measure(word(i), FrameLayout::word_bits).squares;
        }
        agreement = word_code::correlate(word(1), code_word_); // the sync word may be erased
    } else {
        descramble_and_level(values, scrambler_.data(), soft_.size(), 1, soft_.data());
        energies_.fill(FrameLayout::word_bits);
    }
    if (agreement + word_code::correlate(word(0), 0) >= 0) {
        return 1;
    }
    std::transform(soft_.begin(), soft_.end(), soft_.begin(), std::negate{});
    return -1;
}

// `sync` and `own` are the correlations with the sync word and with our own code word. Among true
// LLRs a weak code word may only be erased, so there another one must be clearly seen.
bool PreambleDetector::is_other_code(float sync, float own) const
{
    if (!true_llrs_) {
        return own < sync / 3;
    }
    return deviations(own, 1, 1) < lone_any_header_threshold &&
           deviations(word_code::decode(word(1)).correlation, 1, 1) > lone_any_header_threshold;
}

std::optional<Preamble> PreambleDetector::follow(const float* values, const BlockLabel& previous)
{
    const float polarity = take(values);
    const float own = word_code::correlate(word(1), code_word_);
    const float sync = word_code::correlate(word(0), 0);
    if (deviations(sync, 0, 1) > foreign_sync_threshold && is_other_code(sync, own)) {
        return std::nullopt; // the sender has changed its code
    }
    word_code::Match best{0, -INFINITY};
    for (const BlockLabel& label : successors(previous)) {
        const float correlation = word_code::correlate(word(2), header_of(label));
        if (correlation > best.correlation) {
            best = {header_of(label), correlation};
        }
    }
    const float score = deviations(best.correlation, 2, 1);
    if (score < clear_header && deviations(sync + own, 0, 2) > marker_threshold &&
        deviations(word_code::decode(word(2)).correlation, 2, 1) > score + rival_margin) {
        return read_any_header(polarity, sync + own);
    }
    if (deviations(sync + own + best.correlation, 0, 3) < expected_header_threshold ||
        (true_llrs_ && !previous.is_tail() && score < lone_expected_header_threshold)) {
        return std::nullopt;
    }
    return Preamble{label_of(best.value), polarity};
}

std::array<std::uint8_t, PreambleDetector::search_places>
PreambleDetector::count_sign_errors(const float* values) const
{
    // These values belong to the frame wherever it starts, so a louder past cannot bias their mean.
    const soft::Moments later = soft::measure(values + search_places, FrameLayout::preamble_bits);
    const float offset = true_llrs_ ? 0 : later.sum / std::max(later.finite, 1.0F);
    std::array<std::uint8_t, search_places> fewest;
    fewest.fill(FrameLayout::word_bits);
    // Among true LLRs either of the known words may be erased.
    const int known = true_llrs_ ? FrameLayout::marker_bits : FrameLayout::word_bits;
    for (int first = 0; first < known; first += FrameLayout::word_bits) {
        std::array<std::uint8_t, search_places> errors;
        soft::count_differences(values + first, offset, &known_bits_[first], errors.data());
        for (int place = 0; place < search_places; ++place) {
            const auto inverted = static_cast<std::uint8_t>(FrameLayout::word_bits - errors[place]);
            fewest[place] = std::min(fewest[place], std::min(errors[place], inverted));
        }
    }
    return fewest;
}

std::optional<PreambleDetector::Finding> PreambleDetector::search(const float* values,
                                                                  std::optional<int> likely_place)
{
    auto errors = count_sign_errors(values);
    if (true_llrs_ && likely_place && *likely_place < search_places) {
        errors[*likely_place] = 0;
    }
    std::uint8_t fewest = FrameLayout::word_bits;
    for (const std::uint8_t count : errors) {
        fewest = std::min(fewest, count);
    }
    for (int place = 0; place < search_places && fewest <= most_sync_errors; ++place) {
        if (errors[place] > most_sync_errors) {
            continue;
        }
        const float polarity = take(values + place);
        const float sync = word_code::correlate(word(0), 0);
        const float own = word_code::correlate(word(1), code_word_);
        if (deviations(sync + own, 0, 2) > marker_threshold && !is_other_code(sync, own)) {
            if (const auto preamble = read_any_header(polarity, sync + own)) {
                return Finding{place, preamble, code_word_};
            }
        } else if (deviations(sync, 0, 1) > foreign_sync_threshold) {
            const word_code::Match other = word_code::decode(word(1));
            if (other.value != code_word_ &&
                deviations(sync + other.correlation, 0, 2) > foreign_marker_threshold) {
                return Finding{place, std::nullopt, other.value};
            }
        }
    }
    return std::nullopt;
}

std::optional<Preamble> PreambleDetector::read_any_header(float polarity, float marker) const
{
    const word_code::Match header = word_code::decode(word(2));
    if (deviations(marker + header.correlation, 0, 3) < any_header_threshold ||
        (true_llrs_ && deviations(header.correlation, 2, 1) < lone_any_header_threshold)) {
        return std::nullopt;
    }
    return Preamble{label_of(header.value), polarity};
}

} // namespace gr::sbcc

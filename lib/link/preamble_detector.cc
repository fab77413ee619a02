// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/preamble_detector.h"

#include "link/frame_format.h"
#include "link/level.h"
#include "link/word_code.h"

#include <algorithm>
#include <cmath>

namespace gr::sbcc {
namespace {

// The soft bits have an RMS of 1, so over n bits of noise a correlation scatters by sqrt(n). The
// thresholds count such deviations. Where the code stops working, a true word scores 7.2 ± 0.8,
// two words 10.2 and all three 12.5.
float deviations(float correlation, int words)
{
    return correlation / std::sqrt(static_cast<float>(words * FrameLayout::word_bits));
}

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

PreambleDetector::PreambleDetector(const Code& code)
    : code_word_(code_word_of(code)), scrambler_(scrambler_bits(FrameLayout::preamble_bits))
{
}

float PreambleDetector::take(const float* values)
{
    descramble_and_level(values, scrambler_.data(), soft_.size(), 1, soft_.data());
    if (word_code::correlate(word(0), 0) >= 0) {
        return 1;
    }
    std::transform(soft_.begin(), soft_.end(), soft_.begin(), std::negate{});
    return -1;
}

std::optional<Preamble> PreambleDetector::follow(const float* values, const BlockLabel& previous)
{
    const float polarity = take(values);
    const float own = word_code::correlate(word(1), code_word_);
    const float sync = word_code::correlate(word(0), 0);
    if (deviations(sync, 1) > foreign_sync_threshold && own < sync / 3) {
        return std::nullopt; // the sender has changed its code
    }
    word_code::Match best{0, -INFINITY};
    for (const BlockLabel& label : successors(previous)) {
        const float correlation = word_code::correlate(word(2), header_of(label));
        if (correlation > best.correlation) {
            best = {header_of(label), correlation};
        }
    }
    const float score = deviations(best.correlation, 1);
    if (score < clear_header && deviations(sync + own, 2) > marker_threshold &&
        deviations(word_code::decode(word(2)).correlation, 1) > score + rival_margin) {
        return read_any_header(polarity, sync + own);
    }
    if (deviations(sync + own + best.correlation, 3) < expected_header_threshold) {
        return std::nullopt;
    }
    return Preamble{label_of(best.value), polarity};
}

std::optional<PreambleDetector::Finding> PreambleDetector::search(const float* values)
{
    // These values belong to the frame wherever it starts, so a louder past cannot bias their mean.
    const soft::Moments later = soft::measure(values + search_places, FrameLayout::preamble_bits);
    std::array<std::uint8_t, search_places> errors;
    soft::count_differences(values, later.sum / std::max(later.finite, 1.0F), scrambler_.data(),
                            errors.data());
    std::uint8_t fewest = FrameLayout::word_bits;
    for (std::uint8_t& count : errors) { // in either polarity
        count = std::min<std::uint8_t>(count, FrameLayout::word_bits - count);
        fewest = std::min(fewest, count);
    }
    for (int place = 0; place < search_places && fewest <= most_sync_errors; ++place) {
        if (errors[place] > most_sync_errors) {
            continue;
        }
        const float polarity = take(values + place);
        const float sync = word_code::correlate(word(0), 0);
        const float own = word_code::correlate(word(1), code_word_);
        if (deviations(sync + own, 2) > marker_threshold && own > sync / 3) {
            if (const auto preamble = read_any_header(polarity, sync + own)) {
                return Finding{place, preamble, code_word_};
            }
        } else if (deviations(sync, 1) > foreign_sync_threshold) {
            const word_code::Match other = word_code::decode(word(1));
            if (other.value != code_word_ &&
                deviations(sync + other.correlation, 2) > foreign_marker_threshold) {
                return Finding{place, std::nullopt, other.value};
            }
        }
    }
    return std::nullopt;
}

std::optional<Preamble> PreambleDetector::read_any_header(float polarity, float marker) const
{
    const word_code::Match header = word_code::decode(word(2));
    if (deviations(marker + header.correlation, 3) < any_header_threshold) {
        return std::nullopt;
    }
    return Preamble{label_of(header.value), polarity};
}

} // namespace gr::sbcc

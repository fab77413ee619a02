// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/preamble_detector.h"

#include "link/frame_sequence.h"
#include "link/level.h"
#include "link/word_code.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string_view>

namespace gr::sbcc {
namespace {

constexpr int word_bits = FrameLayout::word_bits;
constexpr int preamble_bits = FrameLayout::preamble_bits;

// The first test, on signs alone: a true sync word has 26 ± 5 wrong ones, and noise 64 ± 6. Each
// place that passes costs time, so what is not expected must pass a stricter test.
constexpr int most_sync_errors = 46;
constexpr int most_unexpected_sync_errors = 40;
// The same for two copies together: 79 ± 7 at the lowest rate, and 128 ± 8 in noise.
constexpr int most_double_sync_errors = 103;
constexpr int most_unexpected_double_sync_errors = 95;

// In noise, a correlation scatters by the root of the soft bits' sum of squares. The thresholds
// count such deviations. Where the code stops working, a true word scores 7.2 ± 0.8, two words
// 10.2 and all three 12.5.
constexpr float known_words_threshold = 5.5F;
// With 2^16 headers and polarities to choose from, noise passes at 3 places in 10^12.
constexpr float any_header_threshold = 8.3F;
// With 2^12 modes to choose from too, noise passes at 3 places in 10^11.
constexpr float any_mode_threshold = 9.0F;
// At one place and with three headers, noise passes once in 10^7 times.
constexpr float expected_header_threshold = 5.5F;
// An expected header needs no rival if it scores this; if not, a rival must win by the margin.
constexpr float clear_header = 4.5F;
constexpr float rival_margin = 2.5F;
// Decoding an unknown code ID is slow, so the sync word must be likely first.
constexpr float likely_sync_threshold = 4.2F;
constexpr float clear_sync_threshold = 5.0F;
constexpr float other_code_id_threshold = 7.5F;
// Among true LLRs the header alone may be erased, and in version 2 it may have another mask. So
// there it must also score by itself. The best of three headers scores 3.5 in noise once in 1400
// times, and the best of all words scores about 4.2.
constexpr float lone_expected_header_threshold = 3.5F;
constexpr float lone_word_threshold = 5.0F;
// The right word has 0.78 of the greatest possible correlation where the code stops working. With
// the wrong mask, the best word in a strong signal has about 0.4.
constexpr float least_header_share = 0.55F;
// For true LLRs: the log of how much likelier the header is than random bits. Where the code stops
// working, the right one has 31 ± 7. These limits exceed the log of the number of candidates.
constexpr float expected_header_evidence = 6.0F;
constexpr float any_header_evidence = 14.0F;

// A bit with this LLR is 98% sure. A few larger ones must not outweigh the rest of a preamble.
constexpr float largest_preamble_llr = 4.0F;

static_assert(soft::pattern_bits == word_bits);
// Where the words begin whose signs are searched for.
constexpr std::array searched_words{0, word_bits, preamble_bits};

// Adding two copies of a preamble has doubled the ratio of signal to noise.
float share_of_one_copy(float share, int copies)
{
    share = std::min(1.0F, share);
    return copies > 1 ? share / (2 - share) : share;
}

// It is cheaper to turn the pattern than all the values. A pair (a, b) arrives as (-b, a).
soft::SignPattern signs_of(const std::uint8_t* bits, int first, PreambleDetector::Pairs pairs)
{
    using Pairs = PreambleDetector::Pairs;
    soft::SignPattern pattern{};
    for (int place = 0; place < 2; ++place) {
        for (int i = 0; i < word_bits; ++i) {
            const bool begins_pair = ((place + i) % 2 == 0) == (pairs == Pairs::from_first);
            const int turned =
                begins_pair ? 1 - bits[first + i + 1] : bits[std::max(first + i - 1, 0)];
            pattern[i / 4][place] |= (pairs == Pairs::none ? bits[first + i] : turned) << i % 4;
        }
    }
    return pattern;
}

} // namespace

PreambleDetector::PreambleDetector(CodeFamily& codes, bool true_llrs)
    : codes_(codes), true_llrs_(true_llrs), scrambler_(scrambler_bits(most_copies * preamble_bits)),
      soft_(scrambler_.size())
{
    expect(FrameMode::oldest_of(codes.own()));
}

void PreambleDetector::expect(const FrameMode& mode)
{
    if (mode == expected_.mode) {
        return;
    }
    expected_ = pattern_of(mode);
    const word_code::Word code_id = word_code::encode(expected_.code_id);
    std::array<std::uint8_t, most_copies * preamble_bits> bits;
    std::copy(scrambler_.begin(), scrambler_.end(), bits.begin());
    for (int copy = 0; copy < most_copies; ++copy) {
        std::uint8_t* const own = &bits[copy * preamble_bits + word_bits];
        std::transform(code_id.begin(), code_id.end(), own, own, std::bit_xor{});
    }
    for (const Pairs pairs : {Pairs::none, Pairs::from_first, Pairs::from_second}) {
        std::transform(searched_words.begin(), searched_words.end(),
                       expected_signs_[static_cast<int>(pairs)].begin(),
                       [&](int first) { return signs_of(bits.data(), first, pairs); });
    }
}

PreambleDetector::Pattern PreambleDetector::pattern_of(const FrameMode& mode)
{
    const std::uint32_t crc = codes_.permutors_crc(mode);
    const unsigned code_id = code_id_of(mode, crc); // of version 3, only the first word is sought
    return {mode, mode.version < 3 ? code_id : code_id >> word_code::value_bits,
            header_mask(mode, crc)};
}

float PreambleDetector::deviations(float correlation, int first, int count) const
{
    const float energy = std::accumulate(&energies_[first], &energies_[first] + count, 0.0F);
    return energy > 0 ? correlation / std::sqrt(energy) : 0;
}

PreambleDetector::Known PreambleDetector::take(const float* values, int copies)
{
    const int count = copies * preamble_bits;
    if (true_llrs_) {
        soft::rescale(values, scrambler_.data(), count, {0, 1, largest_preamble_llr}, soft_.data());
    } else {
        descramble_and_level(values, scrambler_.data(), count, 1, soft_.data());
    }
    for (int i = preamble_bits; i < count; ++i) {
        soft_[i - preamble_bits] += soft_[i];
    }
    const soft::Moments first = soft::measure(word(0), word_bits);
    energies_ = {first.squares, soft::measure(word(1), word_bits).squares,
                 soft::measure(word(2), word_bits).squares};
    const float sync = -first.sum; // descrambled, its bits are all 0
    const float code_id = word_code::correlate(word(1), expected_.code_id);
    // Among true LLRs the sync word may be erased.
    if (sync + (true_llrs_ ? code_id : 0) >= 0) {
        return {1, sync, code_id, copies};
    }
    std::transform(soft_.begin(), soft_.begin() + preamble_bits, soft_.begin(), std::negate{});
    return {-1, -sync, -code_id, copies};
}

PreambleDetector::Word PreambleDetector::header_word(const Pattern& pattern) const
{
    Word unmasked;
    std::transform(word(2), word(2) + word_bits, pattern.header_mask.begin(), unmasked.begin(),
                   [](float value, std::uint8_t bit) { return bit != 0 ? -value : value; });
    return unmasked;
}

Preamble PreambleDetector::preamble_of(const FrameDescription& frame, const Known& known,
                                       float header) const
{
    const float score = deviations(known.sync + known.code_id + header, 0, 3);
    return {frame, known.polarity, share_of_one_copy(score * score / preamble_bits, known.copies)};
}

// Among true LLRs a weak code ID may only be erased, so there another one must be clearly seen.
bool PreambleDetector::has_other_code_id(const Known& known) const
{
    if (!true_llrs_) {
        // Another code ID can score a quarter of the sync word's correlation, and in noise more.
        const bool is_in_doubt = known.code_id < known.sync * 3 / 4;
        return known.code_id < known.sync / 3 ||
               (is_in_doubt && deviations(word_code::decode(word(1)).correlation - known.code_id, 1,
                                          1) > rival_margin);
    }
    if (deviations(known.code_id, 1, 1) > lone_word_threshold) {
        return false;
    }
    return deviations(word_code::decode(word(1)).correlation, 1, 1) > lone_word_threshold;
}

bool PreambleDetector::is_credible(const Word& header, word_code::Match match,
                                   bool was_expected) const
{
    const word_code::Word bits = word_code::encode(match.value);
    if (true_llrs_) {
        double ratio =
            1; // 128 factors of at least 2 / (1 + e^8) may underflow to 0, which is right
        for (int i = 0; i < word_bits; ++i) {
            ratio *= 2 / (1 + std::exp(bits[i] != 0 ? -header[i] : header[i]));
        }
        return ratio > std::exp(was_expected ? expected_header_evidence : any_header_evidence);
    }
    const float score = deviations(match.correlation, 2, 1);
    if (was_expected) {
        return score >= lone_expected_header_threshold;
    }
    const float greatest =
        std::accumulate(header.begin(), header.end(), 0.0F,
                        [](float sum, float value) { return sum + std::abs(value); });
    return score >= lone_word_threshold && match.correlation >= least_header_share * greatest;
}

word_code::Match PreambleDetector::best_successor(const Word& header,
                                                  const FrameDescription& previous)
{
    list_successors(previous, successors_);
    word_code::Match best{0, -INFINITY};
    for (const FrameDescription& frame : successors_) {
        const float correlation = word_code::correlate(header.data(), header_of(frame));
        if (correlation > best.correlation) {
            best = {header_of(frame), correlation};
        }
    }
    return best;
}

std::optional<PreambleDetector::Detection>
PreambleDetector::read_header_word(const float* values, std::size_t frame_bits,
                                   const FrameDescription* previous)
{
    const int copies = take(values, expected_.mode.preamble_copies()).copies;
    const Word header = header_word(expected_);
    const auto z_score = [&](word_code::Match match) {
        return deviations(match.correlation, 2, 1);
    };
    word_code::Match match =
        previous != nullptr ? best_successor(header, *previous) : word_code::Match{0, -INFINITY};
    bool is_read = previous != nullptr && is_credible(header, match, true);
    if (energies_[2] > 0 && (!is_read || z_score(match) < clear_header)) {
        const word_code::Match any = word_code::decode(header.data());
        if (!is_read || z_score(any) > z_score(match) + rival_margin) {
            match = any;
            is_read = is_credible(header, any, false);
        }
    }
    const auto frame = is_read ? read_header(expected_.mode, match.value) : std::nullopt;
    if (frame && static_cast<std::size_t>(frame->frame_bits()) == frame_bits) {
        const float share = z_score(match) * z_score(match) / word_bits;
        return Detection{0, Preamble{*frame, 1, share_of_one_copy(share, copies)},
                         expected_.code_id};
    }
    // A header that is merely weak or erased says nothing about the code.
    const float surest = static_cast<float>(copies) * largest_preamble_llr;
    const bool is_clear = 2 * energies_[2] > word_bits * surest * surest;
    return is_clear ? std::optional(Detection{0, std::nullopt, expected_.code_id}) : std::nullopt;
}

std::optional<Preamble> PreambleDetector::follow(const float* values,
                                                 const FrameDescription& previous)
{
    const Known known = take(values, expected_.mode.preamble_copies());
    if (deviations(known.sync, 0, 1) > clear_sync_threshold && has_other_code_id(known)) {
        return std::nullopt;
    }
    const bool may_change_mode = expected_.mode.version > 1 && previous.is_final();
    if (may_change_mode && deviations(known.code_id, 1, 1) < lone_expected_header_threshold) {
        return std::nullopt;
    }
    const Word header = header_word(expected_);
    const word_code::Match best = best_successor(header, previous);
    const float both = known.sync + known.code_id;
    const float score = deviations(best.correlation, 2, 1);
    if (score < clear_header && deviations(both, 0, 2) > known_words_threshold &&
        deviations(word_code::decode(header.data()).correlation, 2, 1) > score + rival_margin) {
        return read_any_header(expected_, known, any_header_threshold);
    }
    const bool is_header_clear =
        expected_.mode.version > 1
            ? is_credible(header, best, true)
            : !true_llrs_ || successors_.size() == 1 || score >= lone_expected_header_threshold;
    if (deviations(both + best.correlation, 0, 3) < expected_header_threshold || !is_header_clear) {
        return std::nullopt;
    }
    return preamble_of(*read_header(expected_.mode, best.value), known, best.correlation);
}

void PreambleDetector::read_signs(const float* values)
{
    // These values belong to the frame wherever it starts, so a louder past cannot bias their mean.
    const soft::Moments later = soft::measure(values + search_places, preamble_bits);
    soft::pack_signs(values, true_llrs_ ? 0 : later.sum / std::max(later.finite, 1.0F), signs_);
}

bool PreambleDetector::find_candidates(Pairs pairs, Phase phase, std::optional<int> likely_place)
{
    const auto add_errors = [&](std::size_t word, soft::Places& errors) {
        soft::add_differences(&signs_[searched_words[word]],
                              expected_signs_[static_cast<int>(pairs)][word], errors);
    };
    const bool is_usual = phase == Phase::usual;
    const bool expects_two = expected_.mode.preamble_copies() > 1;
    const int most = is_usual ? most_sync_errors : most_unexpected_sync_errors;
    const std::uint8_t expected_copies = expects_two ? 2 : 1;

    alignas(64) soft::Places sync;
    soft::clear(sync);
    soft::clear(candidates_);
    add_errors(0, sync);
    bool has_any = soft::mark_few(sync, word_bits, most, expected_copies, candidates_);
    if (true_llrs_) { // either of the known words may be erased
        soft::Places code_id{};
        add_errors(1, code_id);
        has_any = soft::mark_few(code_id, word_bits, most, expected_copies, candidates_);
    }
    if (is_usual || expects_two) {
        const int most_of_two =
            is_usual && expects_two ? most_double_sync_errors : most_unexpected_double_sync_errors;
        add_errors(2, sync);
        has_any = soft::mark_few(sync, 2 * word_bits, most_of_two, 2, candidates_);
    }
    if (likely_place && *likely_place < search_places) {
        candidates_[*likely_place] = most_copies;
        has_any = true;
    }
    return has_any;
}

std::optional<PreambleDetector::Detection> PreambleDetector::search(const float* values)
{
    const auto next = [&](int first) {
        // Nearly all are 0, and the search of a string skips them many at a time.
        const std::string_view all(reinterpret_cast<const char*>(candidates_.data()),
                                   search_places);
        return static_cast<int>(std::min({all.find(1, first), all.find(2, first), all.size()}));
    };
    for (int place = next(0); place < search_places; place = next(place + 1)) {
        std::optional<Detection> detection;
        for (int copies = candidates_[place]; copies > 0 && !(detection && detection->preamble);
             --copies) {
            const auto other = examine(values + place, copies);
            detection = other ? other : detection;
        }
        if (detection) {
            detection->place = place;
            return detection;
        }
    }
    return std::nullopt;
}

// One place beside a preamble whose phase is a quarter turn off, every second bit matches.
bool PreambleDetector::matches_only_alternate_bits(unsigned code_id) const
{
    const word_code::Word bits = word_code::encode(code_id);
    std::array<float, 2> sums{};
    std::array<float, 2> squares{};
    for (int i = 0; i < 2 * word_bits; ++i) {
        sums[i % 2] += i >= word_bits && bits[i - word_bits] != 0 ? soft_[i] : -soft_[i];
        squares[i % 2] += soft_[i] * soft_[i];
    }
    // Each is a sum in deviations, times the product of both deviations.
    const float even = sums[0] * std::sqrt(squares[1]);
    const float odd = sums[1] * std::sqrt(squares[0]);
    return !true_llrs_ && std::min(even, odd) < std::max(even, odd) / 3;
}

std::optional<PreambleDetector::Detection> PreambleDetector::examine(const float* values,
                                                                     int copies)
{
    Known known = take(values, copies);
    unsigned code_id = expected_.code_id;
    std::optional<Preamble> preamble;
    if (deviations(known.sync + known.code_id, 0, 2) > known_words_threshold &&
        !has_other_code_id(known)) {
        if (copies > expected_.mode.preamble_copies()) {
            return std::nullopt;
        }
        preamble = read_any_header(expected_, known, any_header_threshold);
        if (!preamble && expected_.mode.version == 1) {
            return std::nullopt;
        }
    } else if (deviations(known.sync, 0, 1) > likely_sync_threshold) {
        const word_code::Match other = word_code::decode(word(1));
        code_id = other.value;
        known.code_id = other.correlation;
        if (code_id == expected_.code_id ||
            deviations(known.sync + known.code_id, 0, 2) < other_code_id_threshold) {
            return std::nullopt;
        }
        const auto mode = codes_.mode_of(code_id);
        if (copies > (mode ? mode->preamble_copies() : 1)) {
            return std::nullopt;
        }
        if (mode) {
            preamble = read_any_header(pattern_of(*mode), known, any_mode_threshold);
        }
    }
    const bool is_likely = preamble || deviations(known.sync, 0, 1) > clear_sync_threshold;
    if (!is_likely || matches_only_alternate_bits(code_id)) {
        return std::nullopt;
    }
    // A header that is merely weak or erased says nothing about the code.
    const bool is_clear = deviations(known.sync + known.code_id, 0, 2) > other_code_id_threshold &&
                          2 * energies_[2] > energies_[0];
    return preamble || is_clear ? std::optional(Detection{0, preamble, code_id}) : std::nullopt;
}

std::optional<Preamble> PreambleDetector::read_any_header(const Pattern& pattern,
                                                          const Known& known, float threshold) const
{
    const Word soft = header_word(pattern);
    const word_code::Match header = word_code::decode(soft.data());
    const bool is_header_clear =
        pattern.mode.version > 1
            ? is_credible(soft, header, false)
            : !true_llrs_ || deviations(header.correlation, 2, 1) >= lone_word_threshold;
    const auto frame = read_header(pattern.mode, header.value);
    if (!frame || !is_header_clear ||
        deviations(known.sync + known.code_id + header.correlation, 0, 3) < threshold) {
        return std::nullopt;
    }
    return preamble_of(*frame, known, header.correlation);
}

} // namespace gr::sbcc

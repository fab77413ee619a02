// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/preamble_reader.h>

#include "link/code_family.h"
#include "link/modcod.h"
#include "link/word_code.h"

namespace gr::sbcc {
namespace {

// The value of a word to which `mask` and the scrambler were added, if it has no wrong bit.
std::optional<unsigned> exact_word(const std::uint8_t* preamble, int index,
                                   const word_code::Word& mask)
{
    static const std::vector<std::uint8_t> scrambler = scrambler_bits(FrameLayout::preamble_bits);
    word_code::Word word;
    for (int i = 0; i < word_code::length; ++i) {
        const int place = index * word_code::length + i;
        word[i] = (preamble[place] != 0 ? 1 : 0) ^ scrambler[place] ^ mask[i];
    }
    return word_code::value_of(word);
}

} // namespace

PreambleReader::PreambleReader(const Code& code) : codes_(std::make_unique<CodeFamily>(code))
{
    FrameMode::oldest_of(code); // refuses a code that cannot be framed
}

PreambleReader::~PreambleReader() = default;

std::optional<FrameOutline> PreambleReader::read(const std::uint8_t* bits)
{
    const word_code::Word no_mask{};
    const auto code_id = exact_word(bits, 1, no_mask);
    if (!code_id || exact_word(bits, 0, no_mask) != 0U) {
        return std::nullopt;
    }
    const auto last_word = exact_word(bits, 2, no_mask);
    if (const auto whole = last_word ? *code_id << word_code::value_bits | *last_word : 0;
        const auto described = modcod::mode_of(whole)) {
        return FrameOutline{whole, described->frame_bits(), described->stands_aside()};
    }
    const auto mode = codes_->mode_of(*code_id);
    if (!mode) {
        return std::nullopt;
    }
    const auto header = exact_word(bits, 2, header_mask(*mode, codes_->permutors_crc(*mode)));
    const auto frame = header ? read_header(*mode, *header) : std::nullopt;
    if (!frame) {
        return std::nullopt;
    }
    return FrameOutline{*code_id, frame->frame_bits(), frame->is_final()};
}

std::optional<FrameLayout> PreambleReader::layout(unsigned code_id)
{
    const auto mode = codes_->mode_of(code_id);
    if (!mode) {
        return std::nullopt;
    }
    FrameLayout layout = layout_of(*mode, codes_->permutors_crc(*mode));
    return layout.code_id == code_id ? std::optional(layout) : std::nullopt;
}

} // namespace gr::sbcc

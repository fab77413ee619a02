// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_format.h"

#include <gnuradio/sbcc/link_options.h>
#include <gnuradio/sbcc/modulations.h>

#include "code/puncturing.h"
#include "code/require.h"
#include "code/split_mix.h"
#include "link/counters.h"
#include "link/increment_frame.h"
#include "link/modcod.h"
#include "link/payload.h"
#include "link/word_code.h"

#include <zlib.h>

#include <algorithm>

namespace gr::sbcc {
namespace {

using counters::low;

constexpr std::uint64_t scrambler_seed = 0x53424343; // "SBCC"
constexpr int longest_guard = 256;

// The code ID. Below the version, version 1 has the rate and a hash of the code interleavers.
// Version 2 has the rate, the block size and the depth of the channel interleaver.
constexpr unsigned version_shift = 12;
constexpr unsigned hash_bits = 10;
constexpr unsigned depth_bits = 6;
constexpr unsigned size_bits = 2;
// Any other block size has the number 0, and both ends must be given it.
constexpr std::array<int, 4> numbered_block_bits{0, 2048, 8000, 64000};
static_assert(LinkLimits::max_interleave_frames == 1 << depth_bits);

// A chain's first block always has the number 0. So in version 2 that kind of header with another
// number is a filler or, from this number on, a short frame.
constexpr int first_short_number = LinkLimits::max_interleave_frames;
constexpr int smallest_short_block_bits = 512;
constexpr int largest_short_block_bits = 32768;

bool is_in_version_1(Rate rate)
{
    return rate <= Rate::two_thirds;
}

int checked_version(const Code& code, std::optional<int> wanted)
{
    if (code.puncturing() || !(code.generator() == Generator())) {
        throw std::invalid_argument(
            std::string("a frame cannot name a code with its own ") +
            (code.puncturing() ? "puncturing" : "generator") +
            ", so neither the framed format nor the modem takes it: use raw mode");
    }
    require_range("block_bits", code.block_bits(), LinkLimits::min_framed_block_bits,
                  Code::max_block_bits, "in framed mode");
    const int oldest = is_in_version_1(code.rate()) ? 1 : 2;
    const int version = require_range("format_version", wanted.value_or(oldest), 1,
                                      FrameLayout::newest_format_version);
    if (version < oldest) {
        throw std::invalid_argument("format_version 1 has only the rates 1/3, 1/2 and 2/3, not " +
                                    to_string(code.rate()));
    }
    return version;
}

// A short frame has no second tail block, and so has less to spare.
int guard_bits_of(int body_bits, bool is_short)
{
    return std::min(longest_guard, body_bits / (is_short ? 32 : 8));
}

template <typename Bits>
Bits random_bits(std::uint64_t seed, Bits bits)
{
    SplitMix random(seed);
    std::generate(bits.begin(), bits.end(), [&] { return random.next() >> 63U; });
    return bits;
}

void add_word(unsigned value, std::uint8_t* bits)
{
    const word_code::Word word = word_code::encode(value);
    std::transform(word.begin(), word.end(), bits, bits, std::bit_xor{});
}

// Returns where in the preamble the code ID ends.
int add_code_id(unsigned code_id, std::uint8_t* preamble)
{
    const unsigned first = code_id >> word_code::value_bits;
    if (first == 0) {
        add_word(code_id, preamble + FrameLayout::word_bits);
        return FrameLayout::marker_bits;
    }
    add_word(first, preamble + FrameLayout::word_bits);
    add_word(low(code_id, word_code::value_bits), preamble + FrameLayout::marker_bits);
    return FrameLayout::preamble_bits;
}

// The block size whose frames have this length, or 0 if there is none.
int block_bits_of(std::int64_t frame_bits, FrameMode mode)
{
    for (mode.block_bits = LinkLimits::min_framed_block_bits;
         mode.block_bits <= Code::max_block_bits && mode.frame_bits() <= frame_bits;
         ++mode.block_bits) {
        if (mode.frame_bits() == frame_bits) {
            return mode.block_bits;
        }
    }
    return 0;
}

// The mode that a code ID of version 2 states. Empty for other versions and for spare values.
std::optional<FrameMode> stated_mode(unsigned code_id, int own_block_bits)
{
    const unsigned rate = low(code_id, version_shift) >> (size_bits + depth_bits);
    if (code_id >> version_shift != 2 || rate >= all_rates().size()) {
        return std::nullopt;
    }
    const int block_bits = numbered_block_bits[low(code_id >> depth_bits, size_bits)];
    return FrameMode{2, static_cast<Rate>(rate), block_bits != 0 ? block_bits : own_block_bits,
                     static_cast<int>(low(code_id, depth_bits)) + 1};
}

// The mode of a signal that is made with another code. Its `block_bits` is 0 if the code ID does
// not give it.
std::optional<FrameMode> foreign_mode(const Code& own, unsigned code_id)
{
    const auto rate = static_cast<Rate>(low(code_id, version_shift) >> hash_bits);
    if (code_id >> version_shift != 1 || !is_in_version_1(rate)) {
        return stated_mode(code_id, 0);
    }
    const bool has_own_permutors = low(code_id ^ crc_of(own.permutors()), hash_bits) == 0;
    return FrameMode{1, rate, has_own_permutors ? own.block_bits() : 0, 1};
}

} // namespace

FrameLayout::FrameLayout(const Code& code, std::optional<int> wanted_version, int depth)
{
    require_range("interleave_frames", depth, 1, LinkLimits::max_interleave_frames);
    if (depth > 1 && wanted_version == 1) {
        throw std::invalid_argument("interleave_frames needs format_version 2, not 1");
    }
    const int chosen =
        checked_version(code, depth > 1 ? wanted_version.value_or(2) : wanted_version);
    *this = layout_of(FrameMode::of(code, chosen, depth), crc_of(code.permutors()));
}

FrameLayout::FrameLayout(const Code& code, const std::string& modulation_name,
                         const std::string& rate_name, int depth)
    : FrameLayout(code, 2, depth)
{
    *this = layout_of(modcod::full_mode(modcod::parse_modulation(modulation_name),
                                        modcod::parse_rate(rate_name), block_bits, depth),
                      0);
}

FrameLayout layout_of(const FrameMode& mode, std::uint32_t permutors_crc)
{
    FrameLayout layout;
    layout.version = mode.version;
    layout.rate = mode.rate;
    layout.block_bits = mode.block_bits;
    layout.interleave_frames = mode.interleave_frames;
    layout.code_id = code_id_of(mode, permutors_crc);
    layout.body_begin = mode.body_begin();
    layout.frame_bits = mode.frame_bits();
    for (const int block_bits : short_block_sizes(mode)) {
        layout.short_frame_bits.push_back(FrameDescription{mode, {}, block_bits}.frame_bits());
    }
    layout.payload_bytes = payload::capacity(mode.version, mode.content_bits());
    layout.rate_text = mode.rate_text();
    layout.guard_bits = guard_bits_of(layout.frame_bits - layout.body_begin, false);
    std::vector<std::uint8_t> bits = scrambler_bits(layout.body_begin);
    for (auto copy = bits.begin(); copy != bits.end(); copy += FrameLayout::preamble_bits) {
        const int known_bits = add_code_id(layout.code_id, &copy[0]);
        layout.markers.emplace_back(copy, copy + known_bits);
    }
    layout.modulation = mode.version < 3 ? "" : modulations()[mode.modulation].name;
    layout.is_short = mode.stands_aside();
    layout.marker = layout.markers.front();
    return layout;
}

FrameMode FrameMode::of(const Code& code, int version, int interleave_frames)
{
    if (version < 3) {
        return {version, code.rate(), code.block_bits(), interleave_frames};
    }
    return modcod::full_mode(modcod::parse_modulation("qpsk"),
                             modcod::parse_rate(to_string(code.rate())), code.block_bits(),
                             interleave_frames);
}

FrameMode FrameMode::oldest_of(const Code& code)
{
    return of(code, checked_version(code, std::nullopt));
}

int FrameMode::preamble_copies() const
{
    return version < 3 && nominal_value(rate) < nominal_value(Rate::one_third) ? 2 : 1;
}

int FrameMode::frame_bits() const
{
    return body_begin() +
           (version < 3 ? coded_bits_of(block_bits, rate) : modcod::body_bits(*this));
}

std::string FrameMode::rate_text() const
{
    return version < 3 ? to_string(rate) : modcod::rate_text(rate_steps);
}

int FrameDescription::body_bits() const
{
    return is_short() && mode.version < 3 ? coded_bits_of(short_block_bits, mode.rate) +
                                                tail_bits_of(short_block_bits, mode.rate)
                                          : mode.frame_bits() - mode.body_begin();
}

bool FrameDescription::is_final() const
{
    if (mode.interleave_frames > 1) {
        return label.kind == BlockKind::filler && label.block == mode.interleave_frames - 1;
    }
    return is_short() || label.kind == BlockKind::last_tail;
}

int FrameDescription::guard_bits() const
{
    return is_final() ? guard_bits_of(body_bits(), is_short()) : 0;
}

std::vector<int> short_block_sizes(const FrameMode& mode)
{
    std::vector<int> sizes;
    if (mode.version == 2 && mode.interleave_frames == 1) {
        for (int bits = smallest_short_block_bits;
             bits < mode.block_bits && bits <= largest_short_block_bits; bits *= 2) {
            sizes.push_back(bits);
        }
    }
    return sizes;
}

std::vector<std::uint8_t> scrambler_bits(int count)
{
    return random_bits(scrambler_seed, std::vector<std::uint8_t>(count));
}

std::uint32_t crc_of(const Permutors& permutors)
{
    uLong crc = 0;
    for (const Permutor& permutor : permutors) { // little-endian, as bit_planes.cc asserts
        crc = crc32_z(crc, reinterpret_cast<const Bytef*>(permutor.data()),
                      permutor.size() * sizeof permutor[0]);
    }
    return crc;
}

unsigned code_id_of(const FrameMode& mode, std::uint32_t permutors_crc)
{
    if (mode.version == 3) {
        return modcod::code_id_of(mode);
    }
    const unsigned version = static_cast<unsigned>(mode.version) << version_shift;
    const auto rate = static_cast<unsigned>(mode.rate);
    if (mode.version == 1) {
        return version | rate << hash_bits | low(permutors_crc, hash_bits);
    }
    const auto& sizes = numbered_block_bits;
    const unsigned size =
        (std::find(sizes.begin(), sizes.end(), mode.block_bits) - sizes.begin()) % sizes.size();
    return version | (rate << size_bits | size) << depth_bits | (mode.interleave_frames - 1);
}

// Version 1 does not state enough to be followed to another code.
std::optional<FrameMode> readable_mode(const Code& own, std::uint32_t own_crc, unsigned code_id)
{
    if (code_id >> word_code::value_bits != 0) {
        return modcod::mode_of(code_id);
    }
    const FrameMode oldest = FrameMode::oldest_of(own);
    return code_id == code_id_of(oldest, own_crc) ? oldest : stated_mode(code_id, own.block_bits());
}

std::string describe_mismatch(const Code& own, unsigned code_id, std::int64_t frame_bits)
{
    const bool is_version_3 = code_id >> word_code::value_bits != 0;
    const auto mode = is_version_3 ? modcod::mode_of(code_id) : foreign_mode(own, code_id);
    if (!mode) {
        return "the signal has frame format " + std::to_string(code_id >> version_shift) +
               " or a rate that this decoder, of format " +
               std::to_string(FrameLayout::newest_format_version) +
               ", does not know: update gr-sbcc";
    }
    const std::string own_seed =
        own.seed() ? "seed " + std::to_string(*own.seed()) : "its own permutors";
    if (is_version_3) { // its frames state all the rest
        return "the signal's code has another seed or permutors than this decoder's, which has " +
               own_seed + ": give both ends the same";
    }
    int block_bits = mode->block_bits;
    // A demodulator cuts any signal into frames of its own code's length, so that one says nothing.
    if (block_bits == 0 && frame_bits != FrameLayout(own).frame_bits) {
        block_bits = block_bits_of(frame_bits, *mode);
    }
    std::string seen = "rate " + mode->rate_text();
    if (block_bits == 0) {
        seen += " and another seed, permutors or block_bits";
    } else {
        seen += ", block_bits " + std::to_string(block_bits);
        seen += mode->version > 1 && mode->block_bits != 0 ? " and another seed or permutors" : "";
    }
    return "the signal's code has " + seen + ", but this decoder's has rate " +
           to_string(own.rate()) + ", block_bits " + std::to_string(own.block_bits()) + ", " +
           own_seed + ": give both ends the same code";
}

unsigned header_of(const FrameDescription& frame)
{
    using namespace counters;
    BlockLabel label = frame.label;
    if (frame.mode.kind == FrameKind::hybrid) {
        return hybrid::word_of(label);
    }
    if (label.kind == BlockKind::filler) {
        label.kind = BlockKind::start;
    } else if (frame.is_short()) {
        label.block =
            first_short_number + __builtin_ctz(frame.short_block_bits / smallest_short_block_bits);
    }
    return (static_cast<unsigned>(label.kind) << chain_bits | low(label.chain, chain_bits))
               << block_bits |
           low(label.block, block_bits);
}

std::optional<FrameDescription> read_header(const FrameMode& mode, unsigned header)
{
    using namespace counters;
    BlockLabel label{static_cast<BlockKind>(header >> (chain_bits + block_bits)),
                     static_cast<std::int64_t>(low(header >> block_bits, chain_bits)),
                     static_cast<std::int64_t>(low(header, block_bits))};
    if (mode.version == 1 || label.kind != BlockKind::start || label.block == 0) {
        return FrameDescription{mode, label};
    }
    if (label.block < mode.interleave_frames) {
        label.kind = BlockKind::filler;
        return FrameDescription{mode, label};
    }
    const std::vector<int> sizes = short_block_sizes(mode);
    if (const auto index = static_cast<std::size_t>(label.block - first_short_number);
        index < sizes.size()) {
        return FrameDescription{mode, {BlockKind::start, label.chain, 0}, sizes[index]};
    }
    return std::nullopt;
}

word_code::Word header_mask(const FrameMode& mode, std::uint32_t permutors_crc)
{
    return mode.version == 1 ? word_code::Word{} : random_bits(permutors_crc, word_code::Word{});
}

std::vector<float> gather_header(const FrameMode& mode, const float* frame)
{
    std::vector<float> preamble(FrameLayout::preamble_bits);
    for (int bit = 0; bit < modcod::header_bits(mode); ++bit) {
        preamble[FrameLayout::marker_bits + bit % FrameLayout::word_bits] +=
            frame[mode.body_begin() + modcod::header_place(mode, bit)];
    }
    return preamble;
}

void write_preamble(const FrameDescription& frame, std::uint32_t permutors_crc,
                    const std::vector<std::uint8_t>& scrambler, std::uint8_t* bits)
{
    const FrameMode& mode = frame.mode;
    word_code::Word header = header_mask(mode, permutors_crc);
    add_word(mode.stands_aside() ? 0 : header_of(frame), header.data());
    std::fill_n(bits, mode.body_begin(), 0);
    for (int first = 0; first < mode.body_begin(); first += FrameLayout::preamble_bits) {
        add_code_id(code_id_of(mode, permutors_crc), bits + first);
        if (mode.version < 3) {
            std::copy(header.begin(), header.end(), bits + first + FrameLayout::marker_bits);
        }
    }
    const int spread_bits = mode.version < 3 || mode.stands_aside() ? 0 : modcod::header_bits(mode);
    for (int bit = 0; bit < spread_bits; ++bit) {
        const int index = bit % FrameLayout::word_bits;
        bits[mode.body_begin() + modcod::header_place(mode, bit)] =
            header[index] ^ scrambler[FrameLayout::marker_bits + index];
    }
    std::transform(bits, bits + frame.frame_bits(), scrambler.begin(), bits, std::bit_xor{});
}

} // namespace gr::sbcc

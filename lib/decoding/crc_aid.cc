// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/crc_aid.h"

#include <algorithm>
#include <utility>

namespace gr::sbcc {
namespace {

// An early try is made once the target is expected to hold fewer wrong bits than this.
constexpr double errors_worth_checking = 1.0;
// With more doubt than this in the parity, blocks of 2048 bits at rate 9/10 need a stronger signal.
constexpr double tolerated_parity_ber = 1e-5;
// The parity cannot be completed if this many visits in a row do not improve it.
constexpr int most_useless_visits = 4;

} // namespace

CrcAid::CrcAid(BlockCheck check, Window& window, WindowSchedule& schedule)
    : check_(std::move(check)), window_(window), schedule_(schedule)
{
}

bool CrcAid::check(std::uint8_t* bits)
{
    if (!has_passed_) {
        window_.target().decide(bits);
        has_passed_ = check_(bits);
    }
    return has_passed_;
}

bool CrcAid::stops_early(std::uint8_t* bits)
{
    if (window_.settings().stop_ber == 0) {
        return false;
    }
    const BlockDecoder& target = window_.target();
    const double errors = target.reliability().estimated_ber * window_.code().block_bits();
    const bool is_likely = schedule_.tries_crc_early() && errors < errors_worth_checking;
    return (is_likely || window_.meets_stop_ber(target)) && check(bits);
}

void CrcAid::check_or_correct(std::uint8_t* bits)
{
    if (!check(bits) &&
        window_.target().reliability().mean_llr >= window_.settings().llr_threshold) {
        flip_weakest_bits(bits);
    }
}

bool CrcAid::decide(std::uint8_t* bits)
{
    check(bits);
    return std::exchange(has_passed_, false);
}

// The CRC vouches only for the information, and on a strong signal it passes before the parity is
// decoded. Above rate 2/3 so little parity is sent that one doubtful bit spreads to dozens in the
// next block. A few blocks later all parity is unknown, and no error can be corrected any more.
void CrcAid::complete_parity(const std::uint8_t* bits)
{
    if (!window_.target().is_high_rate()) {
        return;
    }
    double least_ber = window_.estimated_parity_ber();
    if (least_ber > tolerated_parity_ber) {
        window_.target().set_known_bits(bits);
    }
    // The segments of a block run side by side, so a visit takes the state only one segment on.
    int useless_visits = 0;
    for (int visits = 0; visits < Grid::lanes && least_ber > tolerated_parity_ber &&
                         useless_visits < most_useless_visits;
         ++visits) {
        schedule_.visit(window_.target_index());
        const double ber = window_.estimated_parity_ber();
        useless_visits = ber < least_ber - tolerated_parity_ber ? 0 : useless_visits + 1;
        least_ber = std::min(least_ber, ber);
    }
}

// Tries every pattern of flips. In Gray code order, each differs from the last by one flip.
void CrcAid::flip_weakest_bits(std::uint8_t* bits)
{
    std::array<int, flipped_bits> weakest{};
    window_.target().find_weakest(weakest.data(), flipped_bits);
    for (unsigned pattern = 1; pattern < 1U << flipped_bits && !has_passed_; ++pattern) {
        bits[weakest[__builtin_ctz(pattern)]] ^= 1U;
        has_passed_ = check_(bits);
    }
    if (has_passed_) {
        window_.target().set_known_bits(bits);
        schedule_.visit(window_.target_index()); // passes the corrected parity to the next block
    }
}

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::sbcc {

/// Whether zeros and NaN, which claim nothing, count toward the mean. If they do, the other values
/// must claim more, up to near certainty.
enum class Erasures : std::uint8_t { counted, ignored };

/// The factor that turns soft bits of any scale into LLRs which claim `information` bits each.
///
/// A true LLR L claims 1 - H(1 / (1 + exp|L|)) bits, where H is the binary entropy, and the mean of
/// that is the channel's mutual information. A code's threshold lies at nearly the same mutual
/// information on any channel. With that as `information`, the factor is therefore right at the
/// threshold, where it matters, for BPSK as for QAM, fading, erasures or hard bits.
///
/// It looks at no more than a few thousand of the values, evenly spread.
float scale_for_information(const float* soft, std::size_t count, double information,
                            Erasures erasures);

} // namespace gr::sbcc

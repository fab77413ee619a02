// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/code.h>

namespace gr::sbcc {

/// The code interleavers of a seed. They are part of the stored format; see docs/code.md.
Permutors default_permutors(int block_bits, std::uint64_t seed);

} // namespace gr::sbcc

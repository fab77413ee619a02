// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/code_family.h"

namespace gr::sbcc {

CodeFamily::CodeFamily(const Code& own)
    : own_(own), members_{{own.block_bits(), {own, crc_of(own.permutors())}}}
{
}

Code CodeFamily::code(int block_bits, Rate rate)
{
    const Code& known = member(block_bits).code;
    return known.rate() == rate ? known : Code(block_bits, rate, known.permutors());
}

const CodeFamily::Member& CodeFamily::member(int block_bits)
{
    if (members_.count(block_bits) == 0) {
        const Code code(block_bits, own_.rate(), seed());
        members_.emplace(block_bits, Member{code, crc_of(code.permutors())});
    }
    return members_.at(block_bits);
}

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/modulations.h>

namespace gr::sbcc {

// The shares follow Maxwell-Boltzmann distributions. A name ends with the entropy of a symbol.
const std::vector<Modulation>& modulations()
{
    static const std::vector<Modulation> all{
        {"bpsk", 1},
        {"qpsk", 2},
        {"8psk", 3},
        {"16qam", 4},
        {"64qam", 6},
        {"256qam", 8},
        {"1024qam", 10},
        {"ps16qam-3.0", 4, {893, 107}},
        {"ps16qam-3.3", 4, {825, 175}},
        {"ps16qam-3.6", 4, {750, 250}},
        {"ps64qam-4.6", 6, {619, 301, 72, 8}},
        {"ps64qam-5.0", 6, {545, 321, 111, 23}},
        {"ps64qam-5.3", 6, {488, 325, 144, 43}},
        {"ps64qam-5.5", 6, {440, 321, 172, 67}},
        {"ps256qam-6.5", 8, {337, 280, 192, 110, 52, 20, 7, 2}},
        {"ps256qam-6.9", 8, {298, 258, 193, 126, 71, 34, 15, 5}},
        {"ps256qam-7.1", 8, {267, 237, 190, 135, 86, 49, 25, 11}},
        {"ps256qam-7.4", 8, {242, 220, 184, 140, 97, 62, 36, 19}},
        {"ps1024qam-8.5", 10, {335, 279, 193, 110, 53, 21, 7, 2}},
        {"ps1024qam-8.9", 10, {294, 255, 193, 127, 73, 36, 16, 6}},
        {"ps1024qam-9.2", 10, {255, 230, 187, 138, 91, 55, 30, 14}},
        {"ps1024qam-9.5", 10, {219, 203, 176, 142, 107, 75, 49, 29}},
    };
    return all;
}

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Chooses the instruction sets that the kernels are built for. Include it before any Highway
// header.

// The kernels split each vector in two, which the one-lane fallback cannot do. The portable
// 128-bit fallback can; the tests run it, since Highway distrusts some compilers with it.
#define HWY_BROKEN_EMU128 0

// Build the lesser sets too, whatever the compiler's baseline is, so that they can be tested.
#define HWY_COMPILE_ALL_ATTAINABLE

#include <hwy/detect_compiler_arch.h>

// Highway numbers better targets with lower bits. Those above plain AVX-512 and NEON add nothing
// that the kernels use, and the scalable ones cannot keep vectors in structs.
#if HWY_ARCH_X86
#define HWY_DISABLED_TARGETS (HWY_AVX3 - 1)
#elif HWY_ARCH_ARM
#define HWY_DISABLED_TARGETS (HWY_NEON - 1)
#else
#define HWY_DISABLED_TARGETS (HWY_EMU128 - 1)
#endif

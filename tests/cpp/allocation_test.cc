// SPDX-License-Identifier: GPL-3.0-or-later
#include "loopback.h"

#include <gtest/gtest.h>
#include <malloc.h>

#include <atomic>
#include <cstdlib>

// The sanitizers have allocators of their own, whose checks are worth more than this count.
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)

namespace {
std::atomic<long> allocations = 0;

void* counted(void* memory)
{
    if (memory == nullptr) {
        throw std::bad_alloc();
    }
    ++allocations;
    return memory;
}
} // namespace

// The library's own operator delete frees what these return.
// NOLINTBEGIN(misc-new-delete-overloads)
void* operator new(std::size_t size)
{
    return counted(std::malloc(size));
}
void* operator new(std::size_t size, std::align_val_t alignment)
{
    return counted(memalign(static_cast<std::size_t>(alignment), size));
}
// NOLINTEND(misc-new-delete-overloads)

namespace gr::sbcc::testing {

TEST(Memory, IsNotAllocatedInTheSteadyState)
{
    const Code code(2048);
    const Bytes data = random_blocks(code, 25);
    EncoderOptions options;
    options.chain_blocks = 10;
    const auto encoder = StreamEncoder::framed(code, options);
    Loopback link(code, 1.5);
    link.good.reserve(4 * data.size());
    std::array<long, 4> counts{};
    for (long& count : counts) {
        encoder->write(data.data(), data.size());
        const long before = allocations;
        link.carry(*encoder);
        count = allocations - before;
    }
    EXPECT_GT(counts[0], 0);
    EXPECT_EQ(counts[1] + counts[2] + counts[3], 0);
    EXPECT_GT(link.good.size(), 3 * data.size());
}

} // namespace gr::sbcc::testing
#endif

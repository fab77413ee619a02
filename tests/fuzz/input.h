// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>

namespace gr::sbcc {

/// A fuzzer's bytes, and then zeros.
class Input {
public:
    Input(const std::uint8_t* data, std::size_t size) : data_(data), size_(size) {}

    bool empty() const { return size_ == 0; }

    void fill(void* target, std::size_t count)
    {
        count = std::min(count, size_);
        std::copy_n(data_, count, static_cast<std::uint8_t*>(target));
        data_ += count;
        size_ -= count;
    }

    template <typename T = std::uint8_t>
    T take()
    {
        T value{};
        fill(&value, sizeof value);
        return value;
    }

    bool one_in(unsigned odds) { return take() % odds == 0; }

private:
    const std::uint8_t* data_;
    std::size_t size_;
};

inline void require(bool holds)
{
    if (!holds) {
        std::abort();
    }
}

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <vector>

namespace gr::sbcc {

/// A queue whose items lie in one run of memory, and that stops allocating once it has grown.
template <typename T>
class Fifo {
public:
    std::size_t size() const { return items_.size() - head_; }
    bool empty() const { return size() == 0; }
    const T* data() const { return items_.data() + head_; }
    T& front() { return items_[head_]; }

    void push(const T* items, std::size_t count)
    {
        compact();
        items_.insert(items_.end(), items, items + count);
    }

    void push_zeros(std::size_t count)
    {
        compact();
        items_.resize(items_.size() + count);
    }

    /// The popped items stay where they are until the next push.
    void pop(std::size_t count) { head_ += count; }

private:
    void compact()
    {
        if (head_ >= size()) {
            items_.erase(items_.begin(), items_.begin() + static_cast<std::ptrdiff_t>(head_));
            head_ = 0;
        }
    }

    std::vector<T> items_;
    std::size_t head_ = 0;
};

} // namespace gr::sbcc

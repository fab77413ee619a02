// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/input_queue.h"

#include <algorithm>
#include <stdexcept>

namespace gr::sbcc {

void InputQueue::write(Kind kind, const std::uint8_t* bytes, std::size_t count)
{
    if (is_finished_) {
        throw std::logic_error("the stream is finished: make a new encoder for more data");
    }
    if (kind_ != Kind::undecided && kind_ != kind) {
        throw std::logic_error("an encoder carries either bytes or packets, not both");
    }
    if (kind == Kind::packets) {
        packets_.add(bytes, count);
        ++written_;
    } else {
        bytes_.push(bytes, count);
        written_ += count;
    }
    kind_ = kind;
}

void InputQueue::stamp(double now_s, double resolution_s)
{
    if (!arrivals_.empty() && now_s - arrivals_.back().time_s < resolution_s) {
        arrivals_.back().end = written_;
    } else if (written_ > taken_) {
        arrivals_.push_back({written_, now_s});
    }
}

void InputQueue::flush()
{
    if (written_ > (flushes_.empty() ? taken_ : flushes_.back())) {
        flushes_.push_back(written_);
    }
}

InputQueue::Portion InputQueue::take(std::size_t capacity)
{
    const std::size_t ready = (flushes_.empty() ? written_ : flushes_.front()) - taken_;
    Portion portion{};
    if (kind_ == Kind::packets) {
        taken_ += packets_.fill(capacity, ready, parts_);
        portion = {parts_.data(), parts_.size(), false};
    } else {
        portion = {bytes_.data(), std::min(ready, capacity), false};
        bytes_.pop(portion.size);
        taken_ += portion.size;
    }
    portion.reaches_flush = !flushes_.empty() && flushes_.front() == taken_;
    if (portion.reaches_flush) {
        flushes_.pop_front();
    }
    while (!arrivals_.empty() && arrivals_.front().end <= taken_) {
        arrivals_.pop_front();
    }
    return portion;
}

std::optional<double> InputQueue::waiting_since_s() const
{
    return arrivals_.empty() ? std::nullopt : std::optional(arrivals_.front().time_s);
}

} // namespace gr::sbcc

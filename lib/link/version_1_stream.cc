// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/version_1_stream.h"

namespace gr::sbcc {

bool Version1Stream::may_hold(const payload::Content& content, std::int64_t step,
                              std::uint64_t assumed) const
{
    const bool repeats_end = content.last && content.size == 0 && step == 0 &&
                             sent_crc_.value_or(content.stream_crc) == content.stream_crc;
    const bool goes_on = !sent_crc_ && step >= -static_cast<std::int64_t>(assumed) &&
                         (content.offset != 0 || step == 0);
    return content.resent || repeats_end || goes_on;
}

void Version1Stream::note_block(const payload::Content& content)
{
    if (content.last) {
        sent_crc_ = content.stream_crc;
    }
}

void Version1Stream::note_delivered(const std::uint8_t* data, std::size_t size)
{
    if (delivered_crc_) {
        delivered_crc_ = payload::extend_crc(*delivered_crc_, data, size);
    }
}

bool Version1Stream::proves_spliced()
{
    const bool differs = delivered_crc_ && delivered_crc_ != sent_crc_;
    delivered_crc_.reset();
    is_spliced_ = is_spliced_ || differs;
    return differs;
}

} // namespace gr::sbcc

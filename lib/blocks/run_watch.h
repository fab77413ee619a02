// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <memory>

namespace gr::sbcc {

/// start() is called both when a flowgraph is run once more and when it is unlocked. Only the
/// first gives a block new buffers.
class RunWatch {
public:
    /// To be called once in each start().
    bool is_another_run(const gr::block& block)
    {
        const bool is_another = has_run_ && detail_.lock() != block.detail();
        detail_ = block.detail();
        has_run_ = true;
        return is_another;
    }

private:
    std::weak_ptr<gr::block_detail> detail_;
    bool has_run_ = false;
};

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::sbcc {

/// Whether the block before has finished and all that it wrote has been consumed.
///
/// The scheduler ends a block as soon as it asks for input that will never come, so one that has
/// output left must notice this first, and then ask for none.
inline bool input_has_ended(const gr::block& block)
{
    const gr::buffer_reader_sptr reader = block.detail()->input(0);
    const gr::thread::scoped_lock guard(*reader->mutex());
    return reader->done() && reader->items_available() < static_cast<int>(block.history());
}

/// The items in the block's input buffer.
inline int waiting_input(const gr::block& block)
{
    const gr::buffer_reader_sptr reader = block.detail()->input(0);
    const gr::thread::scoped_lock guard(*reader->mutex());
    return reader->items_available();
}

} // namespace gr::sbcc

// SPDX-License-Identifier: GPL-3.0-or-later
// Sends a line of text through the encoder and the decoder, and prints what arrives.

#include <gnuradio/blocks/char_to_float.h>
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/sbcc/decoder_fb.h>
#include <gnuradio/sbcc/encoder_bb.h>
#include <gnuradio/top_block.h>

#include <iostream>
#include <string>

int main()
{
    const std::string sent = "Hello from a braided code\n";
    const gr::sbcc::Code code;

    const auto source = gr::blocks::vector_source_b::make({sent.begin(), sent.end()});
    const auto encoder = gr::sbcc::encoder_bb::make(code);
    // The decoder finds the level by itself, so plain zeros and ones will do as soft bits.
    const auto channel = gr::blocks::char_to_float::make();
    const auto decoder = gr::sbcc::decoder_fb::make(code);
    const auto sink = gr::blocks::vector_sink_b::make();

    const auto flowgraph = gr::make_top_block("loopback");
    flowgraph->connect(source, 0, encoder, 0);
    flowgraph->connect(encoder, 0, channel, 0);
    flowgraph->connect(channel, 0, decoder, 0);
    flowgraph->connect(decoder, 0, sink, 0);
    flowgraph->run();

    const auto received = sink->data();
    std::cout << std::string(received.begin(), received.end());
    return decoder->summary().lost_bytes == 0 ? 0 : 1;
}

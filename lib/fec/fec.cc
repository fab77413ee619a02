// SPDX-License-Identifier: GPL-3.0-or-later
// gr-fec's Tagged and Async decoders do not say how many soft bits they have. They multiply that
// number by rate(), and pass the product as the frame's size. So a coded frame must have the
// nominal rate at every size, tail included.
#include <gnuradio/sbcc/fec.h>

#include "code/puncturing.h"
#include "code/require.h"
#include "decoding/short_chain_decoder.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace gr::sbcc {
namespace {

constexpr int byte_bits = 8;

// generic_work takes its input as void* in GNU Radio 3.10.5, and as const void* in 3.10.12.
template <typename Coder, typename Pointer>
Pointer input_of(void (Coder::*work)(Pointer, void*));
using EncoderInput = decltype(input_of(&fec::generic_encoder::generic_work));
using DecoderInput = decltype(input_of(&fec::generic_decoder::generic_work));

// The sizes of the present frame.
class FrameSize {
public:
    explicit FrameSize(const FecFormat& format)
        : format_(format),
          bits_(require_range("frame_bits", format.frame_bits, FecFormat::min_frame_bits,
                              FecFormat::max_frame_bits))
    {
    }

    int bits() const { return bits_; }
    int coded_bits() const { return coded_bits_for(bits_); }
    double rate() const { return nominal_value(format_.rate); }

    int coded_bits_for(int bits) const
    {
        const auto [numerator, denominator] = fraction_of(format_.rate);
        const int unit = format_.byte_padding ? byte_bits : 1;
        return (bits * denominator + unit * numerator - 1) / (unit * numerator) * unit;
    }

    // A packet may be shorter than min_frame_bits. It then has little protection, but it passes.
    void set(unsigned bits)
    {
        bits_ = static_cast<int>(require_range("the frame's size", std::int64_t{bits}, 0,
                                               FecFormat::max_frame_bits, "in bits"));
    }

    // The estimate is too large if the coded frame was rounded up. Of the sizes that give the same
    // estimate, this takes the one that the user named, or else whole bytes.
    void set_from_estimate(unsigned estimate)
    {
        const auto largest =
            static_cast<int>(std::min<unsigned>(estimate, FecFormat::max_frame_bits));
        for (const int bits : {format_.frame_bits, largest / byte_bits * byte_bits}) {
            const double product = coded_bits_for(bits) * rate();
            if (bits <= largest && std::int64_t{estimate} <= std::lround(product)) {
                bits_ = bits;
                return;
            }
        }
        set(estimate);
    }

private:
    FecFormat format_;
    int bits_;
};

class Encoder final : public fec::generic_encoder {
public:
    explicit Encoder(const FecFormat& format) : generic_encoder("sbcc_encoder"), size_(format) {}

    // The Async encoder sizes a buffer by this, so no frame of whole bytes may grow by more.
    double rate() override { return size_.coded_bits_for(byte_bits) / double{byte_bits}; }
    int get_input_size() override { return size_.bits(); }
    int get_output_size() override { return size_.coded_bits(); }

    bool set_frame_size(unsigned bits) override
    {
        size_.set(bits);
        return true;
    }

    void generic_work(EncoderInput bits, void* coded) override
    {
        if (size_.bits() == 0) {
            return;
        }
        if (!chain_ || chain_->information_bits() != size_.bits()) {
            chain_.emplace(size_.bits(), size_.coded_bits());
        }
        chain_->encode(static_cast<const std::uint8_t*>(bits), static_cast<std::uint8_t*>(coded));
    }

private:
    FrameSize size_;
    std::optional<ShortChain> chain_;
};

class Decoder final : public fec::generic_decoder {
public:
    Decoder(const FecFormat& format, const DecoderSettings& settings)
        : generic_decoder("sbcc_decoder"), size_(format), settings_(settings)
    {
        settings.validate();
    }

    double rate() override { return size_.rate(); }
    int get_input_size() override { return size_.coded_bits(); }
    int get_output_size() override { return size_.bits(); }
    float get_iterations() override { return iterations_; }

    bool set_frame_size(unsigned estimate) override
    {
        size_.set_from_estimate(estimate);
        return true;
    }

    void generic_work(DecoderInput soft, void* bits) override
    {
        if (size_.bits() == 0) {
            return;
        }
        if (!decoder_ || decoder_->chain().information_bits() != size_.bits()) {
            decoder_.emplace(ShortChain(size_.bits(), size_.coded_bits()), settings_);
        }
        iterations_ =
            decoder_->decode(static_cast<const float*>(soft), static_cast<std::uint8_t*>(bits));
    }

private:
    FrameSize size_;
    DecoderSettings settings_;
    std::optional<ShortChainDecoder> decoder_;
    float iterations_ = 0;
};

} // namespace

fec::generic_encoder::sptr make_fec_encoder(const FecFormat& format)
{
    return std::make_shared<Encoder>(format);
}

fec::generic_decoder::sptr make_fec_decoder(const FecFormat& format,
                                            const DecoderSettings& settings)
{
    return std::make_shared<Decoder>(format, settings);
}

} // namespace gr::sbcc

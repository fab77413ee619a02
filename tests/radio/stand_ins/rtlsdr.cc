// SPDX-License-Identifier: GPL-3.0-or-later
// One RTL-SDR with an R820T tuner, whose serial number is "stand-in".

#include "stand_in.h"

#include <rtl-sdr.h>

#include <array>
#include <atomic>
#include <string_view>

using stand_in::note;

struct rtlsdr_dev {
    uint32_t rate_hz = 2'048'000;
    uint32_t frequency_hz = 0;
    std::atomic<bool> cancelled = false;
};

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)

int rtlsdr_read_async(rtlsdr_dev_t* device, rtlsdr_read_async_cb_t callback, void* context,
                      uint32_t, uint32_t buffer_bytes)
{
    stand_in::Converter converter(std::ios::in, device->rate_hz);
    std::vector<uint8_t> buffer(buffer_bytes);
    while (!device->cancelled) {
        converter.receive(buffer, 128);
        callback(buffer.data(), buffer_bytes, context);
    }
    return 0;
}
int rtlsdr_cancel_async(rtlsdr_dev_t* device)
{
    device->cancelled = true;
    return 0;
}
int rtlsdr_reset_buffer(rtlsdr_dev_t*)
{
    return 0;
}

uint32_t rtlsdr_get_device_count()
{
    return 1;
}
const char* rtlsdr_get_device_name(uint32_t)
{
    return "RTL-SDR";
}
int rtlsdr_get_device_usb_strings(uint32_t, char* maker, char* product, char* serial)
{
    constexpr std::string_view name = "stand-in";
    for (char* text : {maker, product, serial}) {
        text[name.copy(text, name.size())] = '\0';
    }
    return 0;
}
int rtlsdr_get_index_by_serial(const char*)
{
    return 0;
}
int rtlsdr_open(rtlsdr_dev_t** device, uint32_t)
{
    *device = new rtlsdr_dev;
    return 0;
}
int rtlsdr_close(rtlsdr_dev_t* device)
{
    delete device;
    return 0;
}

rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t*)
{
    return RTLSDR_TUNER_R820T;
}
int rtlsdr_get_tuner_gains(rtlsdr_dev_t*, int* gains)
{
    constexpr std::array tenths_of_a_db = {0, 254, 496};
    if (gains != nullptr) {
        std::copy(tenths_of_a_db.begin(), tenths_of_a_db.end(), gains);
    }
    return tenths_of_a_db.size();
}
int rtlsdr_get_tuner_gain(rtlsdr_dev_t*)
{
    return 0;
}
int rtlsdr_get_freq_correction(rtlsdr_dev_t*)
{
    return 0;
}
uint32_t rtlsdr_get_center_freq(rtlsdr_dev_t* device)
{
    return device->frequency_hz;
}
uint32_t rtlsdr_get_sample_rate(rtlsdr_dev_t* device)
{
    return device->rate_hz;
}

int rtlsdr_set_center_freq(rtlsdr_dev_t* device, uint32_t hz)
{
    device->frequency_hz = hz;
    return note("frequency", hz);
}
int rtlsdr_set_sample_rate(rtlsdr_dev_t* device, uint32_t hz)
{
    device->rate_hz = hz;
    return note("rate", hz);
}
int rtlsdr_set_freq_correction(rtlsdr_dev_t*, int ppm)
{
    return note("correction", ppm);
}
int rtlsdr_set_tuner_bandwidth(rtlsdr_dev_t*, uint32_t hz)
{
    return note("bandwidth", hz);
}
int rtlsdr_set_tuner_gain(rtlsdr_dev_t*, int gain)
{
    return note("gain", gain);
}
int rtlsdr_set_tuner_if_gain(rtlsdr_dev_t*, int, int gain)
{
    return note("if_gain", gain);
}
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t*, int manual)
{
    return note("manual_gain", manual);
}
int rtlsdr_set_agc_mode(rtlsdr_dev_t*, int on)
{
    return note("digital_agc", on);
}
int rtlsdr_set_direct_sampling(rtlsdr_dev_t*, int mode)
{
    return note("direct_sampling", mode);
}
int rtlsdr_set_offset_tuning(rtlsdr_dev_t*, int on)
{
    return note("offset_tuning", on);
}
int rtlsdr_set_testmode(rtlsdr_dev_t*, int on)
{
    return note("test_mode", on);
}
int rtlsdr_set_bias_tee(rtlsdr_dev_t*, int on)
{
    return note("bias_tee", on);
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)

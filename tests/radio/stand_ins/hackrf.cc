// SPDX-License-Identifier: GPL-3.0-or-later
// One HackRF, whose serial number is all zeros.

#include "stand_in.h"

#include <libhackrf/hackrf.h>

#include <atomic>
#include <deque>

using stand_in::note;

struct hackrf_device {
    double rate_hz = 10e6;
    std::atomic<bool> streaming = false;
    std::thread usb;
};

namespace {

constexpr size_t transfer_bytes = 262144;
constexpr size_t transfers_in_flight = 4;

int open_device(hackrf_device** device)
{
    *device = new hackrf_device;
    return HACKRF_SUCCESS;
}

void call(hackrf_sample_block_cb_fn callback, void* context, std::vector<uint8_t>& buffer)
{
    hackrf_transfer transfer{};
    transfer.buffer = buffer.data();
    transfer.buffer_length = transfer.valid_length = static_cast<int>(buffer.size());
    transfer.rx_ctx = transfer.tx_ctx = context;
    callback(&transfer);
}

int stop(hackrf_device* device)
{
    device->streaming = false;
    if (device->usb.joinable()) {
        device->usb.join();
    }
    return HACKRF_SUCCESS;
}

} // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)

// The transfers that are still in flight when the stream stops are never sent.
int hackrf_start_tx(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context)
{
    device->streaming = true;
    device->usb = std::thread([=] {
        stand_in::Converter converter(std::ios::out, device->rate_hz);
        std::deque in_flight(transfers_in_flight, std::vector<uint8_t>(transfer_bytes));
        while (device->streaming) {
            converter.send(in_flight.front());
            in_flight.pop_front();
            call(callback, context, in_flight.emplace_back(transfer_bytes));
        }
    });
    return HACKRF_SUCCESS;
}

int hackrf_start_rx(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context)
{
    device->streaming = true;
    device->usb = std::thread([=] {
        stand_in::Converter converter(std::ios::in, device->rate_hz);
        std::vector<uint8_t> buffer(transfer_bytes);
        while (device->streaming) {
            converter.receive(buffer, 0);
            call(callback, context, buffer);
        }
    });
    return HACKRF_SUCCESS;
}

int hackrf_stop_tx(hackrf_device* device)
{
    return stop(device);
}
int hackrf_stop_rx(hackrf_device* device)
{
    return stop(device);
}
int hackrf_is_streaming(hackrf_device* device)
{
    return device->streaming ? HACKRF_TRUE : 0;
}

int hackrf_init()
{
    return HACKRF_SUCCESS;
}
int hackrf_exit()
{
    return HACKRF_SUCCESS;
}
hackrf_device_list_t* hackrf_device_list()
{
    static hackrf_device_list_t list{};
    list.devicecount = 1;
    return &list;
}
void hackrf_device_list_free(hackrf_device_list_t*) {}
int hackrf_device_list_open(hackrf_device_list_t*, int, hackrf_device** device)
{
    return open_device(device);
}
int hackrf_open_by_serial(const char*, hackrf_device** device)
{
    return open_device(device);
}
int hackrf_close(hackrf_device* device)
{
    stop(device);
    delete device;
    return HACKRF_SUCCESS;
}

int hackrf_board_id_read(hackrf_device*, uint8_t* id)
{
    *id = 2;
    return HACKRF_SUCCESS;
}
int hackrf_version_string_read(hackrf_device*, char* version, uint8_t)
{
    *version = '\0';
    return HACKRF_SUCCESS;
}
int hackrf_board_partid_serialno_read(hackrf_device*, read_partid_serialno_t* numbers)
{
    *numbers = {};
    return HACKRF_SUCCESS;
}
int hackrf_si5351c_read(hackrf_device*, uint16_t, uint16_t* value)
{
    *value = 0;
    return HACKRF_SUCCESS;
}

int hackrf_set_sample_rate(hackrf_device* device, double hz)
{
    device->rate_hz = hz;
    return note("rate", hz);
}
int hackrf_set_freq(hackrf_device*, uint64_t hz)
{
    return note("frequency", static_cast<double>(hz));
}
int hackrf_set_baseband_filter_bandwidth(hackrf_device*, uint32_t hz)
{
    return note("bandwidth", hz);
}
int hackrf_set_amp_enable(hackrf_device*, uint8_t on)
{
    return note("amplifier", on);
}
int hackrf_set_antenna_enable(hackrf_device*, uint8_t on)
{
    return note("antenna_power", on);
}
int hackrf_set_lna_gain(hackrf_device*, uint32_t db)
{
    return note("LNA", db);
}
int hackrf_set_vga_gain(hackrf_device*, uint32_t db)
{
    return note("VGA", db);
}
int hackrf_set_txvga_gain(hackrf_device*, uint32_t db)
{
    return note("TXVGA", db);
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)

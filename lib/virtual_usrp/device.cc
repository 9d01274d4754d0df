// SPDX-License-Identifier: GPL-3.0-or-later
// The UHD module: a device of type "mumimo", with the properties that multi_usrp and gr-uhd use.
#include "virtual_usrp/board.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

namespace gr::mumimo::virtual_usrp {

namespace {

constexpr double master_clock = 200e6;
constexpr double lo_settling_s = 0.005;

uhd::sensor_value_t lock_sensor(const std::string& name, bool locked)
{
    return {name, locked, "locked", "unlocked"};
}

class device : public uhd::device
{
public:
    explicit device(const uhd::device_addr_t& args) : d_board(std::make_shared<board>(args))
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("Virtual USRP");
        add<std::string>("name", "Virtual USRP");
        add("tick_rate", master_clock);
        add("eeprom", uhd::usrp::mboard_eeprom_t());
        add_time();
        add_references();
        std::string spec;
        for (size_t n = 0; n < air::max_antennas; ++n) {
            add_chain("tx", n, d_board->tx[n], 1);
            add_chain("rx", n, d_board->rx[n], -1);
            spec += " A:" + std::to_string(n);
        }
        for (const std::string way : {"tx", "rx"}) {
            add(way + "_subdev_spec", uhd::usrp::subdev_spec_t(spec));
            add(way + "_codecs/A/gains", 0);
        }
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        return make_rx_stream(d_board, channels_of(args));
    }
    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        return make_tx_stream(d_board, channels_of(args));
    }
    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override
    {
        return next_event(*d_board, event, timeout);
    }

private:
    static std::vector<size_t> channels_of(const uhd::stream_args_t& args)
    {
        if (args.cpu_format != "fc32")
            throw uhd::value_error("the virtual USRP streams only fc32");
        if (args.channels.size() > air::max_antennas ||
            std::any_of(args.channels.begin(), args.channels.end(),
                        [](size_t each) { return each >= air::max_antennas; }))
            throw uhd::value_error("the virtual USRP has the channels 0 to 15");
        return args.channels.empty() ? std::vector<size_t>{0} : args.channels;
    }

    template <class T>
    uhd::property<T>& add(const std::string& path, const T& value)
    {
        return _tree->create<T>("/mboards/0/" + path).set(value);
    }

    /// The function, as one that holds the board's mutex.
    template <class Function>
    auto locked(Function function)
    {
        return [this, function](const auto&... values) {
            const std::lock_guard lock(d_board->mutex);
            return function(*d_board, values...);
        };
    }

    void add_time()
    {
        using time = uhd::time_spec_t;
        add("time/now", time())
            .add_coerced_subscriber(locked([](board& own, const time& now) {
                own.offset_s = now.get_real_secs() - own.medium->now_s();
            }))
            .set_publisher(locked([](board& own) { return own.time_of(own.now_tick()); }));
        add("time/pps", time())
            .add_coerced_subscriber(locked([](board& own, const time& next) {
                own.offset(); // so that a pulse which has passed does not count as the next
                own.at_next_pulse_s = next.get_real_secs();
            }))
            .set_publisher(locked([](board& own) {
                const time offset = own.offset();
                return offset + own.pulse_air_s;
            }));
        add("time/cmd", time()); // timed commands take effect at once
    }

    void add_references()
    {
        const std::vector<std::string> sources{"internal", "external", "gpsdo"};
        add("time_source/options", sources);
        add("clock_source/options", sources);
        add("time_source/value", sources[0]);
        add("clock_source/value", sources[0])
            .add_coerced_subscriber(locked([](board& own, const std::string& source) {
                own.external_clock = source != "internal";
            }));
        add("sensors/ref_locked", lock_sensor("Ref", !d_board->fault_due("no_reference", 0)));
    }

    /// UHD's DSP shifts up to transmit and down to receive, which `sign` gives.
    void add_chain(const std::string& way, size_t index, chain& settings, double sign)
    {
        using range = uhd::meta_range_t;
        chain* set = &settings;
        const std::string dsp = way + "_dsps/" + std::to_string(index) + "/";
        add(dsp + "rate/range", range(master_clock / 2000, master_clock));
        add(dsp + "rate/value", 1e6).set_coercer(locked([](board& own, double rate) {
            return own.rate = master_clock / std::clamp(std::round(master_clock / rate), 1., 2000.);
        }));
        add(dsp + "freq/range", range(-master_clock / 2, master_clock / 2));
        add(dsp + "freq/value", 0.0)
            .add_coerced_subscriber(
                locked([set, sign](board&, double shift) { set->shift = sign * shift; }));

        const std::string end = "dboards/A/" + way + "_frontends/" + std::to_string(index) + "/";
        add<std::string>(end + "name", "Virtual");
        add(end + "freq/range", range(10e6, 7.2e9));
        add(end + "freq/value", set->lo)
            .add_coerced_subscriber(locked([set](board& own, double lo) {
                set->lo = lo;
                set->phase = std::uniform_real_distribution(-pi, pi)(own.random);
                set->tuned_s = host_s();
            }));
        add(end + "bandwidth/range", range(1e5, master_clock));
        add(end + "bandwidth/value", master_clock);
        add(end + "gains/PGA/range", range(0, 2 * reference_gain_db, 0.5));
        add(end + "gains/PGA/value", 0.0).add_coerced_subscriber(locked([set](board&, double gain) {
            set->gain_db = gain;
        }));
        add(end + "antenna/options", std::vector<std::string>{"TX/RX", "RX2"});
        add<std::string>(end + "antenna/value", "TX/RX");
        add(end + "sensors/lo_locked", lock_sensor("LO", true)).set_publisher(locked([set](board&) {
            return lock_sensor("LO", host_s() > set->tuned_s + lo_settling_s);
        }));
    }

    std::shared_ptr<board> d_board;
};

/// It answers to its own type alone, and so never shows in a search for all devices.
uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != "mumimo" || !hint.has_key("air"))
        return {};
    uhd::device_addr_t found;
    for (const std::string key : {"type", "air", "serial"})
        found[key] = hint.get(key, "0");
    return {found};
}

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(
        &find, [](const uhd::device_addr_t& args) { return std::make_shared<device>(args); },
        uhd::device::USRP);
}

} // namespace

} // namespace gr::mumimo::virtual_usrp

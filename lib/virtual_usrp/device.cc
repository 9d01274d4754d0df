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

#include <algorithm>
#include <set>

namespace gr::mumimo::virtual_usrp {

namespace {

constexpr double lo_settling_s = 0.005;
constexpr double reading_s = 0.001;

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
        for (size_t mboard = 0; mboard < d_board->kind.boards; ++mboard) {
            add<std::string>(mboard, "name", "Virtual USRP");
            add(mboard, "eeprom", uhd::usrp::mboard_eeprom_t());
            add_time(mboard);
            add_references(mboard);
            add_chains(mboard, "tx");
            add_chains(mboard, "rx");
        }
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        return make_rx_stream(d_board, channels_of(args, "rx"));
    }
    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        return make_tx_stream(d_board, channels_of(args, "tx"));
    }
    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override
    {
        return next_event(*d_board, event, timeout);
    }

private:
    using spec = uhd::usrp::subdev_spec_t;
    using range = uhd::meta_range_t;

    static std::string root(size_t mboard) { return "/mboards/" + std::to_string(mboard) + "/"; }

    spec chosen(size_t mboard, const std::string& way) const
    {
        return _tree->access<spec>(root(mboard) + way + "_subdev_spec").get();
    }

    /// Channels count through the front ends chosen, board by board.
    size_t first_channel(size_t mboard, const std::string& way) const
    {
        size_t count = 0;
        for (size_t before = 0; before < mboard; ++before)
            count += chosen(before, way).size();
        return count;
    }

    std::vector<size_t> channels_of(const uhd::stream_args_t& args, const std::string& way) const
    {
        if (args.cpu_format != "fc32")
            throw uhd::value_error("the virtual USRP streams only fc32");
        const size_t count = first_channel(d_board->kind.boards, way);
        if (args.channels.size() > count ||
            std::any_of(args.channels.begin(), args.channels.end(),
                        [count](size_t each) { return each >= count; }))
            throw uhd::value_error("it has the channels 0 to " + std::to_string(count - 1));
        return args.channels.empty() ? std::vector<size_t>{0} : args.channels;
    }

    template <class T>
    uhd::property<T>& add(size_t mboard, const std::string& path, const T& value)
    {
        return _tree->create<T>(root(mboard) + path).set(value);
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

    /// A subscriber that changes one channel's settings, at the command time.
    template <class Place, class Change>
    auto timed(size_t mboard, const std::string& way, Place place, Change change)
    {
        return [this, mboard, way, place, change](double value) {
            const size_t channel = first_channel(mboard, way) + place();
            const std::lock_guard lock(d_board->mutex);
            chain* set = &(way == "tx" ? d_board->tx : d_board->rx).at(channel);
            set->mboard = mboard;
            d_board->command([set, change, value] { change(*set, value); });
        };
    }

    uhd::time_spec_t read_time(size_t mboard)
    {
        board& own = *d_board;
        std::unique_lock lock(own.mutex);
        own.await_commands(lock);
        const int64_t now = own.now_tick();
        // A host asks the time to start a stream by it. A clock that waits lets it do so.
        for (lane* way : {&own.sending, &own.receiving}) {
            const double soon_s = static_cast<double>(now) / own.rate + reading_s;
            if (way->idle && way->seat)
                own.hold(*way, way->until_s == no_hold ? soon_s : std::max(way->until_s, soon_s));
        }
        return uhd::time_spec_t::from_ticks(now, own.rate) + own.offset(mboard);
    }

    void add_time(size_t mboard)
    {
        using time = uhd::time_spec_t;
        add(mboard, "tick_rate", 0.0).set_publisher(locked([](board& own) {
            return own.kind.master_clock;
        }));
        add(mboard, "time/now", time())
            .add_coerced_subscriber(locked([mboard](board& own, const time& now) {
                own.keepers[mboard].offset_s = now.get_real_secs() - own.medium->now_s();
            }))
            .set_publisher([this, mboard] { return read_time(mboard); });
        add(mboard, "time/pps", time())
            .add_coerced_subscriber(locked([mboard](board& own, const time& next) {
                own.offset(); // so that a pulse which has passed does not count as the next
                own.keepers[mboard].at_next_pulse_s = next.get_real_secs();
            }))
            .set_publisher(locked([mboard](board& own) {
                own.offset();
                return time(own.keepers[mboard].last_pulse_s);
            }));
        add(mboard, "time/cmd", time())
            .add_coerced_subscriber(locked([](board& own, const time& then) {
                own.command_s.reset();
                if (then != time(0.0))
                    own.command_s = (then - own.offset()).get_real_secs();
            }));
    }

    void add_references(size_t mboard)
    {
        const std::vector<std::string> sources{"internal", "external", "gpsdo"};
        const auto known = [sources](const std::string& source) {
            if (std::count(sources.begin(), sources.end(), source) == 0)
                throw uhd::value_error("it has no clock or time source " + source);
            return source;
        };
        add(mboard, "time_source/options", sources);
        add(mboard, "clock_source/options", sources);
        add(mboard, "time_source/value", sources[0])
            .set_coercer(known)
            .add_coerced_subscriber(locked([mboard](board& own, const std::string& source) {
                own.keepers[mboard].external = source != "internal";
            }))
            .set(d_board->args.get("time_source", sources[0]));
        add(mboard, "clock_source/value", sources[0])
            .set_coercer(known)
            .add_coerced_subscriber(locked([mboard](board& own, const std::string& source) {
                own.external_clock = mboard == 0 ? source != "internal" : own.external_clock;
            }))
            .set(d_board->args.get("clock_source", sources[0]));
        const bool lost =
            mboard + 1 == d_board->kind.boards && d_board->fault_due("no_reference", 0);
        add(mboard, "sensors/ref_locked", lock_sensor("Ref", !lost));
    }

    static double take_rate(board& own, double rate)
    {
        model& kind = own.kind;
        if (kind.clock_follows_rate) {
            const double doublings = std::clamp(std::floor(std::log2(30.72e6 / rate)), 0., 9.);
            kind.master_clock = std::min(rate * std::exp2(doublings), 61.44e6);
        }
        const double decimation = std::round(kind.master_clock / rate);
        return own.rate = kind.master_clock / std::clamp(decimation, 1., kind.most_decimation);
    }

    void add_chains(size_t mboard, const std::string& way)
    {
        const spec all(d_board->kind.front_ends);
        add(mboard, way + "_subdev_spec", all).set_coercer([all](const spec& asked) {
            for (const auto& end : asked)
                if (asked.size() > all.size() || std::count(all.begin(), all.end(), end) == 0)
                    throw uhd::value_error("its subdevices are " + all.to_string());
            return asked.empty() ? all : asked;
        });
        std::set<std::string> slots;
        for (size_t index = 0; index < all.size(); ++index) {
            if (slots.insert(all[index].db_name).second)
                add(mboard, way + "_codecs/" + all[index].db_name + "/gains", 0);
            add_dsp(mboard, way, index);
            add_front_end(mboard, way, all[index]);
        }
    }

    void add_dsp(size_t mboard, const std::string& way, size_t index)
    {
        const std::string dsp = way + "_dsps/" + std::to_string(index) + "/";
        add(mboard, dsp + "rate/range", range()).set_publisher(locked([](board& own) {
            return range(own.kind.master_clock / own.kind.most_decimation, own.kind.master_clock);
        }));
        add(mboard, dsp + "rate/value", 1e6).set_coercer(locked(&take_rate));
        add(mboard, dsp + "freq/range", range()).set_publisher(locked([](board& own) {
            return range(-own.kind.master_clock / 2, own.kind.master_clock / 2);
        }));
        const double sign = way == "tx" ? 1 : -1; // UHD shifts up to transmit, and down to receive
        const auto place = [index] { return index; };
        const auto shift = [sign](chain& set, double hertz) { set.shift = sign * hertz; };
        add(mboard, dsp + "freq/value", 0.0)
            .add_coerced_subscriber(timed(mboard, way, place, shift));
    }

    void add_front_end(size_t mboard, const std::string& way,
                       const uhd::usrp::subdev_spec_pair_t& which)
    {
        const model& kind = d_board->kind;
        const auto place = [this, mboard, way, which] {
            const spec now = chosen(mboard, way);
            return static_cast<size_t>(std::find(now.begin(), now.end(), which) - now.begin());
        };
        const auto tune = [this](chain& set, double lo) {
            set.lo = lo;
            set.phase = std::uniform_real_distribution(-pi, pi)(d_board->random);
            set.tuned_s = host_s();
        };
        const auto amplify = [](chain& set, double gain_db) { set.gain_db = gain_db; };
        const auto lo_locked = [this, mboard, way, place] {
            const size_t channel = first_channel(mboard, way) + place();
            std::unique_lock lock(d_board->mutex);
            d_board->await_commands(lock);
            const chain& set = (way == "tx" ? d_board->tx : d_board->rx).at(channel);
            return lock_sensor("LO", host_s() > set.tuned_s + lo_settling_s);
        };
        const std::string end =
            "dboards/" + which.db_name + "/" + way + "_frontends/" + which.sd_name + "/";
        add<std::string>(mboard, end + "name", "Virtual");
        add(mboard, end + "freq/range", kind.frequencies);
        add(mboard, end + "freq/value", chain().lo)
            .add_coerced_subscriber(timed(mboard, way, place, tune));
        add(mboard, end + "bandwidth/range", range(1e5, 200e6));
        add(mboard, end + "bandwidth/value", 200e6);
        add(mboard, end + "gains/PGA/range", way == "tx" ? kind.tx_gains : kind.rx_gains);
        add(mboard, end + "gains/PGA/value", 0.0)
            .add_coerced_subscriber(timed(mboard, way, place, amplify));
        add(mboard, end + "antenna/options", std::vector<std::string>{"TX/RX", "RX2"});
        add<std::string>(mboard, end + "antenna/value", "TX/RX");
        add(mboard, end + "sensors/lo_locked", lock_sensor("LO", true)).set_publisher(lo_locked);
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

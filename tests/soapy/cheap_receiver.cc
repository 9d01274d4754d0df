// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR module for the tests, with the driver "mumimo_test". It hears the virtual air as a
// cheap receiver would: one channel, 8 bits, a gain control that starts on, and no time stamps.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <uhd/usrp/multi_usrp.hpp>

#include <cmath>

namespace {

using SoapySDR::Kwargs;
using SoapySDR::Stream;

class cheap_receiver : public SoapySDR::Device
{
public:
    explicit cheap_receiver(const Kwargs& args)
    {
        uhd::device_addr_t address(args);
        address["type"] = "mumimo";
        d_usrp = uhd::usrp::multi_usrp::make(address);
    }

    size_t getNumChannels(int direction) const override
    {
        return direction == SOAPY_SDR_RX ? 1 : 0;
    }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"RX"}; }

    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t, bool automatic) override { d_automatic = automatic; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 49.6}; }
    void setGain(int, size_t, double gain_db) override { d_usrp->set_rx_gain(gain_db); }

    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{24e6, 6e9}}; }
    double getFrequency(int, size_t) const override { return d_usrp->get_rx_freq(); }
    void setFrequency(int, size_t, double frequency_hz, const Kwargs&) override
    {
        d_usrp->set_rx_freq(500 * std::round(frequency_hz / 500));
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{9e5, 3.2e6}}; }
    double getSampleRate(int, size_t) const override { return d_usrp->get_rx_rate(); }
    void setSampleRate(int, size_t, double rate) override { d_usrp->set_rx_rate(rate); }

    Stream* setupStream(int, const std::string& format, const std::vector<size_t>&,
                        const Kwargs&) override
    {
        if (format != SOAPY_SDR_CF32 || d_automatic)
            throw std::runtime_error("it streams only CF32, at a fixed gain");
        if (getSampleRate(SOAPY_SDR_RX, 0) > 2.56e6)
            throw std::runtime_error("its USB cannot carry that rate");
        d_stream = d_usrp->get_rx_stream(uhd::stream_args_t("fc32"));
        return reinterpret_cast<Stream*>(this);
    }
    void closeStream(Stream*) override { d_stream.reset(); }

    int activateStream(Stream*, int, long long, size_t) override
    {
        d_stream->issue_stream_cmd(uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS);
        return 0;
    }
    int deactivateStream(Stream*, int, long long) override
    {
        d_stream->issue_stream_cmd(uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS);
        return 0;
    }

    int readStream(Stream*, void* const* buffers, size_t wanted, int&, long long&,
                   long timeout_us) override
    {
        uhd::rx_metadata_t meta;
        const size_t count =
            d_stream->recv(buffers[0], wanted, meta, 1e-6 * static_cast<double>(timeout_us));
        if (meta.error_code == uhd::rx_metadata_t::ERROR_CODE_OVERFLOW)
            return SOAPY_SDR_OVERFLOW;
        auto* values = static_cast<float*>(buffers[0]);
        for (size_t n = 0; n < 2 * count; ++n)
            values[n] = std::round(127 * values[n]) / 127;
        return count == 0 ? SOAPY_SDR_TIMEOUT : static_cast<int>(count);
    }

private:
    uhd::usrp::multi_usrp::sptr d_usrp;
    uhd::rx_streamer::sptr d_stream;
    bool d_automatic = true;
};

SoapySDR::KwargsList find(const Kwargs& args)
{
    return args.count("air") == 0 ? SoapySDR::KwargsList{} : SoapySDR::KwargsList{args};
}

SoapySDR::Device* make(const Kwargs& args)
{
    return new cheap_receiver(args);
}

// NOLINTNEXTLINE(cert-err58-cpp)
const SoapySDR::Registry registered("mumimo_test", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/mimo_channel.h>

#include "blocks/frame_tags.h"
#include "channel/fader.h"
#include "channel/front_end.h"
#include "channel/power_meter.h"
#include "kernels/require.h"

#include <mutex>

namespace gr::mumimo {

namespace {

using namespace blocks;

constexpr int burst = 8192; // samples of one call, which sets the size of the buffers

class mimo_channel_impl : public mimo_channel
{
public:
    mimo_channel_impl(size_t tx, size_t rx, std::vector<channel::front_end> users,
                      channel::fader fading, float saturation, size_t frame_samples)
        : gr::block("mimo_channel", complex_ports(tx), complex_ports(rx)),
          d_fader(std::move(fading)), d_users(std::move(users)), d_faded(rx),
          d_saturation(saturation), d_amplified(saturation > 0 ? tx * burst : 0), d_radiated(tx),
          d_meter(tx, frame_samples)
    {
        set_output_multiple(static_cast<int>(channel::front_end::most_outputs(burst)));
        set_tag_propagation_policy(TPP_DONT);
    }

    std::vector<double> sent_power(uint64_t frames) const override
    {
        const std::lock_guard lock(d_mutex);
        return d_meter.mean(frames);
    }

    void set_noise(float noise) override
    {
        require_range("noise", noise, 0.0F, 1e30F);
        const std::lock_guard lock(d_mutex);
        for (channel::front_end& user : d_users)
            user.set_noise(noise);
    }

    void set_fading(const std::vector<gr_complex>& components,
                    const std::vector<double>& dopplers) override
    {
        channel::fader fading(d_faded.size(), d_radiated.size(), components, dopplers);
        const std::lock_guard lock(d_mutex);
        d_fader = std::move(fading);
    }

    void forecast(int /*items*/, gr_vector_int& needed) override
    {
        std::fill(needed.begin(), needed.end(), 1);
    }

    int general_work(int /*room*/, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_mutex);
        const int count = std::min(burst, *std::min_element(available.begin(), available.end()));
        size_t port = 0;
        for (channel::front_end& user : d_users)
            for (size_t r = 0; r < user.antennas(); ++r)
                d_faded[port++] = user.append(r, count);
        d_fader.filter(radiate(samples(in), count), d_faded.data(), count);
        port = 0;
        for (channel::front_end& user : d_users) {
            const size_t made = user.sample(count, samples(out) + port);
            for (size_t r = 0; r < user.antennas(); ++r)
                produce(static_cast<int>(port++), static_cast<int>(made));
        }
        consume_each(count);
        return WORK_CALLED_PRODUCE;
    }

private:
    const cf* const* radiate(const cf* const* sent, size_t count)
    {
        d_meter.add(sent, count);
        if (d_saturation == 0)
            return sent;
        for (size_t t = 0; t < d_radiated.size(); ++t) {
            d_radiated[t] = &d_amplified[t * burst];
            channel::amplify(sent[t], d_saturation, d_radiated[t], count);
        }
        return d_radiated.data();
    }

    channel::fader d_fader;
    std::vector<channel::front_end> d_users;
    std::vector<cf*> d_faded;
    float d_saturation;
    std::vector<cf> d_amplified;
    std::vector<cf*> d_radiated;
    mutable std::mutex d_mutex;
    channel::power_meter d_meter;
};

} // namespace

mimo_channel::sptr mimo_channel::make(int tx_antennas, const std::vector<user_radio>& users,
                                      const std::vector<gr_complex>& components,
                                      const std::vector<double>& dopplers, uint64_t seed,
                                      const std::vector<double>& times, float saturation,
                                      int frame_samples)
{
    require_range("tx_antennas", tx_antennas, 1, link_config::max_tx_antennas);
    require_range<size_t>("the number of users", users.size(), 1, link_config::max_users);
    require_range("saturation", saturation, 0.0F, 1e30F);
    std::vector<channel::front_end> front_ends;
    size_t rx = 0;
    for (const user_radio& radio : users) {
        front_ends.emplace_back(radio, seed * link_config::max_users + front_ends.size());
        rx += radio.antennas;
    }
    return gnuradio::make_block_sptr<mimo_channel_impl>(
        tx_antennas, rx, std::move(front_ends),
        channel::fader(rx, tx_antennas, components, dopplers, times), saturation, frame_samples);
}

} // namespace gr::mumimo

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/radio_monitor.h>

#include "blocks/frame_tags.h"
#include "kernels/correlate.h"
#include "kernels/elementwise.h"

#include <volk/volk.h>

#include <chrono>
#include <cstdio>
#include <mutex>

namespace gr::mumimo {

namespace {

using namespace blocks;

constexpr float full_scale = 32767;
constexpr size_t level_samples = 32768;

class radio_monitor_impl : public radio_monitor
{
public:
    radio_monitor_impl(size_t antennas, double sample_rate, const std::string& path)
        : gr::sync_block("radio_monitor", complex_ports(antennas), complex_ports(0)),
          d_rate(sample_rate), d_energies(antennas),
          d_file(path.empty() ? nullptr : std::fopen(path.c_str(), "wbx"), &std::fclose)
    {
        require(path.empty() || d_file, "cannot write " + path + ": " + std::strerror(errno));
        // Unbuffered, a kill leaves only whole samples.
        require(!d_file || std::setvbuf(d_file.get(), nullptr, _IONBF, 0) == 0,
                "cannot write " + path);
    }

    counts statistics() override
    {
        const std::lock_guard lock(d_mutex);
        return d_counts;
    }

    void remember(size_t count) override
    {
        require_range<size_t>("samples", count, 0, size_t{1} << 26U);
        const std::lock_guard lock(d_mutex);
        d_rings.assign(count == 0 ? 0 : d_energies.size(), std::vector<cf>(count));
        d_remembered = 0;
    }

    std::vector<cf> recent() override
    {
        const std::lock_guard lock(d_mutex);
        std::vector<cf> all;
        for (const std::vector<cf>& ring : d_rings)
            if (d_remembered >= ring.size())
                std::rotate_copy(ring.data(), &ring[d_remembered % ring.size()],
                                 ring.data() + ring.size(), std::back_inserter(all));
        return all;
    }

    int work(int items, gr_vector_const_void_star& in, gr_vector_void_star& /*out*/) override
    {
        const std::string fault = d_file ? record(samples(in), items) : "";
        get_tags_in_window(d_tags, 0, 0, items, d_time_key);
        const std::lock_guard lock(d_mutex);
        for (const tag_t& tag : d_tags)
            take_time(tag);
        if (!d_origin) { // a Soapy Source with no clock gives its rate again after each overflow
            get_tags_in_window(d_tags, 0, 0, items, d_rate_key);
            for (const tag_t& tag : d_tags) {
                d_counts.overflows += place(tag) == 0 ? 0 : 1;
                begin_segment(tag);
            }
        }
        if (d_counts.samples == 0) {
            const auto now = std::chrono::system_clock::now().time_since_epoch();
            d_counts.began_s = std::chrono::duration<double>(now).count() - items / d_rate;
        }
        measure(samples(in), items);
        keep(samples(in), items);
        if (!fault.empty()) {
            d_counts.recording_fault = fault;
            d_file.reset();
        }
        d_counts.recorded += d_file ? items : 0;
        return items;
    }

private:
    /// Among all samples so far. GNU Radio's own count begins anew at each start.
    uint64_t place(const tag_t& tag) { return d_counts.samples + tag.offset - nitems_read(0); }

    void measure(const cf* const* in, size_t count)
    {
        for (size_t r = 0; r < d_energies.size(); ++r) {
            d_energies[r] += kernels::correlate(in[r], in[r], count).real();
            d_counts.clipped += kernels::count_beyond(in[r], 0.999F, count);
        }
        d_counts.samples += count;
        if ((d_summed += count) < level_samples)
            return;
        d_counts.power = *std::max_element(d_energies.begin(), d_energies.end()) /
                         static_cast<double>(std::exchange(d_summed, 0));
        std::fill(d_energies.begin(), d_energies.end(), 0);
    }

    void keep(const cf* const* in, size_t count)
    {
        for (size_t done = 0; done < count && !d_rings.empty();) {
            const size_t place = d_remembered % d_rings[0].size();
            const size_t part = std::min(count - done, d_rings[0].size() - place);
            for (size_t r = 0; r < d_rings.size(); ++r)
                std::copy_n(in[r] + done, part, &d_rings[r][place]);
            done += part;
            d_remembered += part;
        }
    }

    /// A tag also follows the start and each tune, so only its time tells of a gap.
    void take_time(const tag_t& tag)
    {
        if (!pmt::is_tuple(tag.value) || pmt::length(tag.value) != 2 ||
            !pmt::is_uint64(pmt::tuple_ref(tag.value, 0)) ||
            !pmt::is_real(pmt::tuple_ref(tag.value, 1)))
            return;
        const auto whole_s = static_cast<long double>(pmt::to_uint64(pmt::tuple_ref(tag.value, 0)));
        const long double origin =
            (whole_s + pmt::to_double(pmt::tuple_ref(tag.value, 1))) * d_rate - place(tag);
        const int64_t lost = std::llround(origin - d_origin.value_or(origin));
        d_origin = origin;
        if (lost > 0) {
            ++d_counts.overflows;
            d_counts.lost_samples += lost;
        }
        begin_segment(tag);
    }

    void begin_segment(const tag_t& tag)
    {
        if (d_file && d_counts.segments.size() < max_segments)
            d_counts.segments.emplace_back(place(tag), d_counts.lost_samples);
    }

    /// Returns why it could not, if so.
    std::string record(const cf* const* in, size_t count)
    {
        const size_t antennas = d_energies.size();
        if ((d_counts.recorded + count) * antennas * sizeof(uint32_t) > max_recorded_bytes)
            return "it reached the limit of 64 GiB";
        d_pairs.resize(count);
        d_mixed.resize(count * antennas);
        for (size_t r = 0; r < antennas; ++r) {
            volk_32f_s32f_convert_16i(reinterpret_cast<int16_t*>(d_pairs.data()),
                                      reinterpret_cast<const float*>(in[r]), full_scale, 2 * count);
            for (size_t n = 0; n < count; ++n)
                d_mixed[n * antennas + r] = d_pairs[n];
        }
        const size_t written = std::fwrite(d_mixed.data(), 4 * antennas, count, d_file.get());
        return written == count ? "" : std::strerror(errno);
    }

    double d_rate;
    std::vector<double> d_energies;
    size_t d_summed = 0;
    std::vector<std::vector<cf>> d_rings;
    size_t d_remembered = 0;
    std::optional<long double> d_origin; // the time of sample 0, in samples, had none been lost
    std::unique_ptr<std::FILE, int (*)(std::FILE*)> d_file;
    std::vector<uint32_t> d_pairs;
    std::vector<uint32_t> d_mixed;
    pmt::pmt_t d_time_key = pmt::mp("rx_time");
    pmt::pmt_t d_rate_key = pmt::mp("rx_rate");
    std::vector<tag_t> d_tags;
    std::mutex d_mutex;
    counts d_counts;
};

} // namespace

radio_monitor::sptr radio_monitor::make(int antennas, double sample_rate, const std::string& path)
{
    require_range("antennas", antennas, 1, link_config::max_tx_antennas);
    require_range("sample_rate", sample_rate, 1.0, 1e11);
    return gnuradio::make_block_sptr<radio_monitor_impl>(antennas, sample_rate, path);
}

} // namespace gr::mumimo

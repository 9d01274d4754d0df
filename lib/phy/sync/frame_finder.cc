// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/frame_finder.h"

#include "kernels/correlate.h"

#include <algorithm>

namespace gr::mumimo::phy {

namespace {

using kernels::lag_block;

constexpr int coarse_error = 24; // samples by which the preamble's peak may be off
constexpr float clear_preamble = 0.5F;

} // namespace

frame_finder::frame_finder(const frame_grid& grid, size_t antennas,
                           std::unique_ptr<demodulator> waveform)
    : d_grid(grid), d_detector(grid), d_demodulator(std::move(waveform)),
      d_sizes(d_demodulator->sizes()), d_images(antennas), d_stride(2 * grid.preamble_half),
      d_slack(coarse_error + d_sizes.timing_range / 2 + lag_block), d_end(d_slack),
      d_scanned(d_slack), d_deadline(d_slack + grid.frame_length / 2),
      d_samples(antennas, std::vector<cf>(d_slack)), d_pointers(antennas)
{
    for (size_t r = 0; r < antennas; ++r)
        d_spurs.emplace_back(grid.is_ofdm);
}

uint64_t frame_finder::scan_needs() const
{
    return d_scanned + d_stride + d_detector.patience() * lag_block + d_slack + d_sizes.sounding;
}

bool frame_finder::frame_is_next() const
{
    return d_lock && (d_lock->trusted || d_lock->start + d_sizes.frame <= scan_needs());
}

size_t frame_finder::wanted() const
{
    if (!d_lock && d_scanned >= d_deadline)
        return 0;
    const uint64_t needed = frame_is_next() ? d_lock->start + d_sizes.frame : scan_needs();
    return needed - std::min(needed, d_end);
}

void frame_finder::push(const cf* const* in, size_t first, size_t count)
{
    const size_t held = d_end - d_base;
    for (size_t r = 0; r < d_samples.size(); ++r) {
        d_samples[r].resize(std::max(d_samples[r].size(), held + count));
        d_spurs[r].apply(in[r] + first, d_samples[r].data() + held, count);
        d_images[r].apply(d_samples[r].data() + held, count);
    }
    d_end += count;
}

const std::vector<const cf*>& frame_finder::at(uint64_t position)
{
    for (size_t r = 0; r < d_samples.size(); ++r)
        d_pointers[r] = &d_samples[r][position - d_base];
    return d_pointers;
}

frame_finder::event frame_finder::step(cf* const* out)
{
    if (d_lock && frame_is_next()) {
        d_sync =
            d_demodulator->demodulate(at(d_lock->start), d_lock->frequency, d_lock->delay, out);
        if (d_lock->trusted && !d_sync.intact) {
            d_lock->trusted = false;
            return event::none;
        }
        if (d_lock->trusted) { // only its last 4 symbols, or fewer, can hide a preamble's start
            const uint64_t end = d_lock->start + d_sizes.frame - 4 * d_grid.symbol_length();
            d_scanned += (std::max(end, d_scanned) - d_scanned) / lag_block * lag_block;
            d_products.resize(
                std::max<size_t>(d_products.size(), (d_scanned - d_base) / lag_block));
            d_energies.resize(d_products.size());
        }
        learn_images(d_lock->start);
        d_sync.start = d_lock->start - std::min<uint64_t>(d_lock->start, d_slack);
        d_lock.reset();
        return event::frame;
    }
    if (!d_lock && d_scanned >= d_deadline) {
        // A little early each time: on a slow clock, a deaf receiver's count of frames would
        // fall behind, and a transmitter in lock-step would wait for it for ever.
        d_deadline += d_grid.frame_length - ceil_div<size_t>(d_grid.frame_length, 2048);
        return event::missed;
    }
    discard_old();
    return scan();
}

frame_finder::event frame_finder::scan()
{
    const size_t first = (d_scanned - d_base) / lag_block;
    const size_t have = d_products.size();
    const size_t blocks = std::max(have, first + d_stride / lag_block + d_detector.reach());
    d_products.resize(blocks);
    d_energies.resize(blocks);
    for (const std::vector<cf>& samples : d_samples)
        kernels::lag_sums(&samples[have * lag_block], preamble_period, blocks - have,
                          d_products.data() + have, d_energies.data() + have);

    const auto peak = d_detector.find(&d_products[first], &d_energies[first], d_stride / lag_block);
    if (!peak) {
        d_scanned += d_stride;
        return event::none;
    }
    const uint64_t start = d_scanned + peak->block * lag_block;
    if (!peak->settled) {
        d_scanned = start;
        return event::none;
    }
    // A strong payload now and then looks like a weak preamble, so only one that rivals the last
    // may come before its time.
    const bool credible = start >= d_due || peak->strength > d_strength / 2;
    const auto found = credible ? confirm(start, peak->frequency) : std::nullopt;
    if (!found) {
        d_scanned = start + d_grid.preamble_half / 2;
        if (peak->strength <= clear_preamble)
            return event::none;
        // With its halves the other way round, a preamble seems to be as far off as can be told.
        return std::abs(peak->frequency) * preamble_period > 0.6 * pi ? event::other_version
                                                                      : event::foreign;
    }
    d_strength = peak->strength;
    d_due = found->start + d_grid.frame_length - d_grid.preamble_half / 2;
    const bool interrupted = d_lock.has_value();
    d_lock = found;
    d_scanned = start + 2 * d_grid.preamble_half;
    d_deadline = found->start + 3 * d_grid.frame_length / 2;
    return interrupted ? event::cut_short : event::none;
}

/// The sounding pilots give the start to within a fraction of a sample, or show a false alarm.
std::optional<frame_finder::lock> frame_finder::confirm(uint64_t start, double frequency)
{
    const int stride = static_cast<int>(d_sizes.timing_range / 4);
    const int reach = coarse_error / stride * stride;
    demodulator::timing best{0, 0};
    for (int shift = -reach; shift <= reach; shift += stride) {
        const auto timing = d_demodulator->measure_timing(at(start + shift), frequency);
        if (timing.coherence > best.coherence)
            best = {timing.delay + shift, timing.coherence};
    }
    start += std::lround(best.delay);
    frequency = refine_frequency(d_grid, at(start), frequency);
    best = d_demodulator->measure_timing(at(start), frequency);
    if (best.coherence < (d_grid.combed ? 0.12F : 0.2F) ||
        std::abs(best.delay) > static_cast<double>(d_sizes.timing_range) / 8)
        return std::nullopt;
    // After a frame that was weak or broken, it is cheaper to look than to demodulate twice.
    return lock{start, frequency, best.delay, d_sizes.tells_intact && d_sync.intact};
}

void frame_finder::learn_images(uint64_t start)
{
    const size_t length = 2 * d_grid.preamble_half;
    for (size_t r = 0; r < d_images.size(); ++r) {
        if (!d_images[r].wants_frame())
            continue;
        const cf* frame = at(start)[r];
        for (const auto& [first, count] : d_sizes.payload)
            d_images[r].measure(frame + first, count);
        d_images[r].end_frame(0.2F * kernels::correlate(frame, frame, length).real() /
                              static_cast<float>(length));
    }
}

void frame_finder::discard_old()
{
    uint64_t keep = d_scanned - d_slack;
    if (d_lock)
        keep = std::min(keep, d_lock->start);
    const size_t blocks = std::min<size_t>((keep - d_base) / lag_block, d_products.size());
    if (2 * blocks * lag_block < d_end - d_base)
        return; // not yet worth the copy
    const auto drop = [](auto& values, size_t count) {
        values.erase(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(count));
    };
    for (std::vector<cf>& samples : d_samples)
        std::copy(samples.data() + blocks * lag_block, samples.data() + (d_end - d_base),
                  samples.data());
    drop(d_products, blocks);
    drop(d_energies, blocks);
    d_base += blocks * lag_block;
}

} // namespace gr::mumimo::phy

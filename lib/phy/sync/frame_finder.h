// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/demodulator.h"
#include "phy/sync/image_canceller.h"
#include "phy/sync/preamble.h"
#include "phy/sync/spur_canceller.h"

#include <deque>
#include <memory>

namespace gr::mumimo::phy {

/// Cleans a stream of samples of its radio's faults, and cuts it into demodulated frames. Every
/// decision falls at a fixed place in the stream, so the result does not depend on how the samples
/// arrive.
class frame_finder
{
public:
    enum class event {
        none,
        frame,     ///< `out` holds a frame
        missed,    ///< a frame's time passed without one
        cut_short, ///< a frame began before the last one ended, which is lost
        foreign,   ///< a clear preamble was followed by something other than our sounding
        other_version,
    };

    frame_finder(const frame_grid& grid, size_t antennas, std::unique_ptr<demodulator> waveform);

    /// The samples still needed before step().
    size_t wanted() const;
    /// Takes at most wanted() samples of each antenna, from index `first`.
    void push(const cf* const* in, size_t first, size_t count);
    /// Call when wanted() is 0. `out` must have room for cells() on each antenna.
    event step(cf* const* out);

    size_t cells() const { return d_sizes.cells; }

    /// Describes the last event::frame.
    const frame_sync& sync() const { return d_sync; }

private:
    struct lock {
        uint64_t start;
        double frequency;
        double delay;
        bool trusted; // that no other frame begins within it, until its pilots say otherwise
    };

    uint64_t scan_needs() const;
    bool frame_is_next() const;
    event scan();
    std::optional<lock> confirm(uint64_t start, double frequency);
    const std::vector<const cf*>& at(uint64_t position);
    void learn_images(uint64_t start);
    void discard_old();

    frame_grid d_grid;
    preamble_detector d_detector;
    std::unique_ptr<demodulator> d_demodulator;
    demodulator::extents d_sizes;
    std::deque<spur_canceller> d_spurs; // for each antenna
    std::vector<image_canceller> d_images;
    size_t d_stride; // samples scanned in a step
    size_t d_slack;  // how far confirm() may move a start

    // Positions count from d_slack zeros that come before the stream.
    uint64_t d_base = 0; // of the first sample held
    uint64_t d_end;
    uint64_t d_scanned;
    uint64_t d_deadline;
    uint64_t d_due = 0;   // from where the next frame is no surprise
    float d_strength = 0; // of the last preamble
    std::optional<lock> d_lock;

    std::vector<std::vector<cf>> d_samples; // each has room to spare after d_end
    std::vector<cf> d_products;
    std::vector<float> d_energies;
    std::vector<const cf*> d_pointers;
    frame_sync d_sync;
};

} // namespace gr::mumimo::phy

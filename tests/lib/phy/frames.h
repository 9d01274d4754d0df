// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support.h"

#include "phy/estimator.h"
#include "phy/frame_finder.h"
#include "phy/modulator.h"

namespace gr::mumimo::phy {

/// Each antenna's samples of `count` frames, numbered from 0, with `payload` in each.
inline signals frames_of(const frame_layout& layout, size_t count, signals payload)
{
    modulator framer(layout);
    signals samples(layout.tx, signal(count * layout.frame_length));
    frame_header header = idle_header(layout);
    for (; header.frame < count; ++header.frame)
        framer.modulate(header, pointers(payload).data(),
                        pointers(samples, header.frame * layout.frame_length).data());
    return samples;
}

struct heard {
    std::vector<frame_finder::event> events; ///< all but `none`
    std::vector<frame_estimate> frames;      ///< those whose header decoded
    signals last_cells;
};

/// Feeds a receiver in pieces of random sizes up to `most`.
inline heard listen(const frame_layout& layout, signals samples, size_t most = 5000,
                    bool smooth = true)
{
    draws random(static_cast<unsigned>(most));
    frame_finder finder(layout, samples.size());
    estimator reader(layout, samples.size(), smooth);
    heard result{{}, {}, signals(samples.size(), signal(layout.frame_cells()))};
    const auto cells = pointers(result.last_cells);
    for (size_t done = 0; done < samples[0].size() || finder.wanted() == 0;) {
        const size_t part =
            std::min({finder.wanted(), samples[0].size() - done, 1 + random.below(most)});
        finder.push(pointers(samples).data(), done, part);
        done += part;
        const auto event =
            finder.wanted() == 0 ? finder.step(cells.data()) : frame_finder::event::none;
        if (event != frame_finder::event::none)
            result.events.push_back(event);
        frame_estimate estimate;
        estimate.sync = finder.sync();
        if (event == frame_finder::event::frame &&
            reader.process(cells.data(), estimate) == header_codec::outcome::decoded)
            result.frames.push_back(estimate);
    }
    return result;
}

} // namespace gr::mumimo::phy

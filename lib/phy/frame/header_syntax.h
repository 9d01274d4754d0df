// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/plan.h"

// A header's bytes in each frame version, as docs/formats.md gives them.
namespace gr::mumimo::phy {

/// What follows the version, the fingerprint and the frame's number.
struct header_syntax {
    size_t (*size)(const frame_grid&);
    std::vector<uint8_t> (*write)(const frame_grid&, const frame_header&);
    /// From size() bytes. The result has yet to be checked.
    void (*read)(const frame_grid&, const uint8_t*, frame_header&);
};

extern const header_syntax header_version_1;
extern const header_syntax header_version_2;

} // namespace gr::mumimo::phy

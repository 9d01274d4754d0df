// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/interpolator.h"
#include "phy/spatial/pilot_fit.h"

#include <memory>

namespace gr::mumimo::phy {

class tone_smoother;

/// Estimates a user's channel from the sounding pilots, decodes the header through it, and
/// estimates the precoded channel from the dedicated pilots.
class estimator
{
public:
    /// Without `smooth` the channel estimate is least squares; with it, MMSE.
    estimator(const frame_grid& grid, size_t antennas, bool smooth);

    /// `cells` holds each antenna's demodulated frame, and `estimate.sync` describes it.
    header_codec::outcome process(const cf* const* cells, frame_estimate& estimate);

private:
    void estimate_channel(const cf* const* cells, frame_estimate& estimate);
    Eigen::MatrixXcf sound(const cf* const* cells, size_t first, size_t beams);
    float smoothed(Eigen::MatrixXcf paths, float error, std::vector<cf>& channel) const;
    void equalise_header(const cf* const* cells, float noise, size_t count);
    header_codec::outcome decode_header(const cf* const* cells, float noise, frame_header& header);
    void estimate_precoded(const cf* const* cells, frame_estimate& estimate);

    frame_grid d_grid;
    size_t d_antennas;
    std::shared_ptr<const tone_smoother> d_smoother;
    std::vector<interpolator> d_to_rows; // from each comb
    interpolator d_to_tones;
    std::vector<pilot_fit> d_fits; // for beams that are not smooth, and for those that are
    size_t d_format = 0;           // of the last header
    header_codec d_header_codec;
    std::vector<cf> d_beams;  // [antenna][beam]
    std::vector<cf> d_covers; // [stream][symbol]
    std::vector<cf> d_header;
    std::vector<float> d_header_sinr;
    std::vector<cf> d_column;
    std::vector<cf> d_opening; // [row][rx][beam]
    std::vector<cf> d_on_tones;
};

} // namespace gr::mumimo::phy

// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "mac/bit_error_counter.h"

#include <gnuradio/mumimo/block_combiner.h>
#include <gnuradio/mumimo/channel_estimator.h>
#include <gnuradio/mumimo/frame_decoder.h>
#include <gnuradio/mumimo/frame_encoder.h>
#include <gnuradio/mumimo/guard_interval_deframer.h>
#include <gnuradio/mumimo/guard_interval_framer.h>
#include <gnuradio/mumimo/mimo_channel.h>
#include <gnuradio/mumimo/ofdm_framer.h>
#include <gnuradio/mumimo/ofdm_receiver.h>
#include <gnuradio/mumimo/ofdm_transmitter.h>
#include <gnuradio/mumimo/precoder.h>
#include <gnuradio/mumimo/single_carrier_transmitter.h>
#include <gnuradio/mumimo/space_time_precoder.h>
#include <gnuradio/mumimo/stream_combiner.h>
#include <gnuradio/mumimo/synchronizer.h>

namespace gr::mumimo::bindings {

using namespace py::literals;

namespace {

bool send_packet(frame_encoder& self, int user, const py::bytes& packet)
{
    const std::string_view bytes = packet;
    const py::gil_scoped_release unlocked;
    return self.send(user, data_of(bytes), bytes.size());
}

size_t send_packets(frame_encoder& self, int user, const std::vector<py::bytes>& packets)
{
    const std::vector<std::string_view> all(packets.begin(), packets.end());
    const py::gil_scoped_release unlocked;
    size_t taken = 0;
    while (taken < all.size() && self.has_room(user, all[taken].size()) &&
           self.send(user, data_of(all[taken]), all[taken].size()))
        ++taken;
    return taken;
}

template <class Transmitter>
void bind_transmitter(py::module_& module, const char* name)
{
    block_class<Transmitter, frame_encoder>(module, name)
        .def(py::init(&Transmitter::make), "config"_a, "lock_step"_a = true, "retransmit"_a = true,
             "queue_bytes"_a = size_t{16} << 20U);
}

void bind_transmit_side(py::module_& module)
{
    block_class<frame_encoder>(module, "frame_encoder",
                               "Queues each user's packets, and codes them into frames.")
        .def(py::init(&frame_encoder::make), "config"_a, "lock_step"_a = true,
             "retransmit"_a = true, "queue_bytes"_a = size_t{16} << 20U)
        .def("send", &send_packet, "user"_a, "packet"_a,
             "Queues a packet at once. False if it is dropped.")
        .def("send_all", &send_packets, "user"_a, "packets"_a,
             "Queues a list of packets until one is refused, and returns how many it took.")
        .def("has_room", &frame_encoder::has_room, "user"_a, "size"_a)
        .def("plans_started", &frame_encoder::plans_started)
        .def("_count_bits", &frame_encoder::count_bits)
        .def("offered", &frame_encoder::offered, "user"_a)
        .def("frames", &frame_encoder::frames)
        .def("resent_bytes", &frame_encoder::resent_bytes, "user"_a)
        .def("dropped_packets", &frame_encoder::dropped_packets)
        .def("dropped_plans", &frame_encoder::dropped_plans);

    bind_transmitter<ofdm_transmitter>(module, "ofdm_transmitter");
    bind_transmitter<single_carrier_transmitter>(module, "single_carrier_transmitter");

    block_class<precoder, gr::sync_block>(module, "precoder")
        .def(py::init(&precoder::make), "antennas"_a, "streams"_a, "common"_a = false)
        .def("_set_weights", [](precoder& self, size_t tones, const complex_array& forward,
                                const complex_array& feedback, const complex_array& common) {
            self.set_weights(tones, flattened(forward), flattened(feedback), flattened(common));
        });

    block_class<ofdm_framer>(module, "ofdm_framer",
                             "Adds preamble, pilots and header, and modulates each antenna.")
        .def(py::init(&ofdm_framer::make), "config"_a, "length_tag"_a = "");
}

void bind_receive_side(py::module_& module)
{
    block_class<synchronizer>(module, "synchronizer",
                              "Finds frames, corrects carrier and clock, and demodulates.")
        .def(py::init(&synchronizer::make), "config"_a, "user"_a = 0)
        .def("frames_found", &synchronizer::frames_found)
        .def("frames_missed", &synchronizer::frames_missed);

    block_class<channel_estimator>(module, "channel_estimator",
                                   "Estimates a user's channel, and reads the header.")
        .def(py::init(&channel_estimator::make), "config"_a, "user"_a = 0, "method"_a = "mmse");

    block_class<stream_combiner, gr::sync_block>(module, "stream_combiner",
                                                 "Combines a user's antennas into its streams.")
        .def(py::init(&stream_combiner::make), "config"_a, "user"_a = 0, "detector"_a = "mmse");

    block_class<frame_decoder, gr::sync_block>(module, "frame_decoder",
                                               "Decodes a user's streams into packets and reports.")
        .def(py::init(&frame_decoder::make), "config"_a, "user"_a = 0)
        .def("delivered_bytes", &frame_decoder::delivered_bytes)
        .def("_count_bits", &frame_decoder::count_bits)
        .def("blocks", &frame_decoder::blocks)
        .def("failed_blocks", &frame_decoder::failed_blocks)
        .def(
            "constellation",
            [](frame_decoder& self, bool common) {
                const std::vector<cf> points = self.constellation(common);
                return complex_array(static_cast<py::ssize_t>(points.size()), points.data());
            },
            "common"_a = false);

    block_class<ofdm_receiver, frame_decoder>(module, "ofdm_receiver")
        .def(py::init(&ofdm_receiver::make), "config"_a, "user"_a, "estimator"_a, "detector"_a)
        .def("frames_found", &ofdm_receiver::frames_found)
        .def("frames_missed", &ofdm_receiver::frames_missed);
}

void bind_single_carrier(py::module_& module)
{
    block_class<space_time_precoder>(module, "space_time_precoder")
        .def(py::init(&space_time_precoder::make), "antennas"_a, "streams"_a, "block"_a = 30,
             "redundancy"_a = 1)
        .def("_set_weights", [](space_time_precoder& self, const complex_array& forward) {
            self.set_weights(flattened(forward));
        });

    block_class<guard_interval_framer>(module, "guard_interval_framer",
                                       "Adds guards, pilots and header, and shapes the pulses.")
        .def(py::init(&guard_interval_framer::make), "config"_a, "length_tag"_a = "");

    block_class<guard_interval_deframer, synchronizer>(
        module, "guard_interval_deframer", "Finds single-carrier frames, and samples their blocks.")
        .def(py::init(&guard_interval_deframer::make), "config"_a, "user"_a = 0);

    block_class<block_combiner>(module, "block_combiner",
                                "Reads the header, and turns each block into its symbols.")
        .def(py::init(&block_combiner::make), "config"_a, "user"_a = 0);
}

void bind_channel(py::module_& module)
{
    py::class_<user_radio>(module, "UserRadio")
        .def(py::init<int, float, int, double, double, float, float, double, float>(), "antennas"_a,
             "noise"_a, "delay"_a, "clock_ppm"_a, "carrier_offset"_a, "image"_a = 0,
             "phase_noise"_a = 0, "phase_corner"_a = 0, "dc"_a = 0);

    block_class<mimo_channel>(module, "mimo_channel")
        .def(py::init([](int tx_antennas, const std::vector<user_radio>& users,
                         const complex_array& components, const std::vector<double>& dopplers,
                         uint64_t seed, const std::vector<double>& times, float saturation,
                         int frame_samples) {
            return mimo_channel::make(tx_antennas, users, flattened(components), dopplers, seed,
                                      times, saturation, frame_samples);
        }))
        .def("_sent_power", &mimo_channel::sent_power)
        .def("_set_noise", &mimo_channel::set_noise)
        .def("_set_fading", [](mimo_channel& self, const complex_array& components,
                               const std::vector<double>& dopplers) {
            self.set_fading(flattened(components), dopplers);
        });
}

} // namespace

void bind_blocks(py::module_& module)
{
    py::class_<mac::bit_error_counter, std::shared_ptr<mac::bit_error_counter>>(module,
                                                                                "BitErrorCounter")
        .def(py::init<>())
        .def("rate", &mac::bit_error_counter::rate, "user"_a);
    bind_transmit_side(module);
    bind_receive_side(module);
    bind_single_carrier(module);
    bind_channel(module);
}

} // namespace gr::mumimo::bindings

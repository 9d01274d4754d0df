// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/mumimo/burst_timer.h>
#include <gnuradio/mumimo/radio_monitor.h>

#ifdef MUMIMO_UHD
#include <gnuradio/uhd/usrp_block.h>
#endif

namespace gr::mumimo::bindings {

using namespace py::literals;

namespace {

#ifdef MUMIMO_UHD
/// It uses only what UHD's headers define, so this module loads without UHD's libraries.
burst_timer::sptr make_burst_timer(const link_config& config, const py::object& usrp,
                                   double backoff_db, int padding, double lead_s)
{
    // GRC may build the sink later, and then gives a function that returns it.
    struct radio {
        py::object given;
        std::weak_ptr<gr::uhd::usrp_block> sink;
    };
    const std::shared_ptr<radio> own(new radio{usrp, {}}, [](radio* each) {
        const py::gil_scoped_acquire held;
        delete each;
    });
    const auto find = [own] {
        const py::gil_scoped_acquire held;
        const py::object given = std::exchange(own->given, py::object());
        const py::object block = py::hasattr(given, "get_time_now") ? given : given();
        own->sink = block.cast<std::shared_ptr<gr::uhd::usrp_block>>();
    };
    if (py::hasattr(usrp, "get_time_now"))
        find();
    else if (PyCallable_Check(usrp.ptr()) == 0)
        throw std::invalid_argument("usrp must be a USRP Sink");
    const auto clock_s = [own, find] {
        if (own->given)
            find();
        const auto sink = own->sink.lock();
        if (!sink)
            throw std::runtime_error("the Burst Timer's USRP Sink is gone");
        const ::uhd::time_spec_t now = sink->get_time_now();
        return static_cast<double>(now.get_full_secs()) + now.get_frac_secs();
    };
    return burst_timer::make(config, clock_s, backoff_db, padding, lead_s);
}
#else
burst_timer::sptr make_burst_timer(const link_config&, const py::object&, double, int, double)
{
    throw std::runtime_error("gr-mumimo was built without the headers of UHD and gr-uhd, which "
                             "the Burst Timer needs. Install them, and build it again.");
}
#endif

} // namespace

void bind_radio(py::module_& module)
{
    block_class<burst_timer>(
        module, "burst_timer",
        "Makes the frames one timed burst, on the clock of the USRP Sink given.")
        .def(py::init(&make_burst_timer), "config"_a, "usrp"_a, "backoff_db"_a = 12,
             "padding"_a = 64, "lead_s"_a = 0.02)
        .def("period", &burst_timer::period)
        .def("pause", &burst_timer::pause, py::call_guard<py::gil_scoped_release>(),
             "Ends the burst, and leaves the radio alone until resume(), as timed commands need.")
        .def("resume", &burst_timer::resume)
        .def("_sent_power", &burst_timer::sent_power)
        .def("_measure_from", &burst_timer::measure_from)
        .def("statistics", [](burst_timer& self) {
            const burst_timer::counts now = self.statistics();
            return py::dict("frames"_a = now.frames, "bursts"_a = now.bursts,
                            "clipped_samples"_a = now.clipped, "underflows"_a = now.underflows,
                            "late_bursts"_a = now.late_bursts,
                            "sequence_errors"_a = now.sequence_errors, "stalls"_a = now.stalls,
                            "lead_s"_a = now.lead_s);
        });

    block_class<radio_monitor, gr::sync_block>(
        module, "radio_monitor",
        "Watches a USRP Source's level, clipping and gaps, and records it.")
        .def(py::init(&radio_monitor::make), "antennas"_a, "sample_rate"_a, "path"_a = "")
        .def("_remember", &radio_monitor::remember)
        .def("_recent",
             [](radio_monitor& self) {
                 const std::vector<cf> all = self.recent();
                 return complex_array(static_cast<py::ssize_t>(all.size()), all.data());
             })
        .def("statistics", [](radio_monitor& self) {
            const radio_monitor::counts now = self.statistics();
            return py::dict("samples"_a = now.samples, "began_s"_a = now.began_s,
                            "clipped_samples"_a = now.clipped, "overflows"_a = now.overflows,
                            "lost_samples"_a = now.lost_samples,
                            "level_dbfs"_a = 10 * std::log10(std::max(now.power, 1e-12)),
                            "segments"_a = now.segments, "recorded"_a = now.recorded,
                            "recording_fault"_a = now.recording_fault);
        });
}

} // namespace gr::mumimo::bindings

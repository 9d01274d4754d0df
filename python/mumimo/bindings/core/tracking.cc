// SPDX-License-Identifier: GPL-3.0-or-later
// The arithmetic of control/tracker.py.
#include "bindings.h"

#include "control/channel_past.h"
#include "control/user_clock.h"
#include "kernels/require.h"

namespace gr::mumimo::bindings {

namespace {

/// It gives channels back in their own shape.
struct shaped_past : control::channel_past {
    shaped_past(std::array<size_t, 3> sizes, size_t frames, std::vector<size_t> edges)
        : channel_past(sizes[0] * sizes[1] * sizes[2], frames, std::move(edges)), shape(sizes)
    {
    }

    std::array<size_t, 3> shape;
};

void add_channel(shaped_past& self, const array_of<cd>& channel, size_t gap)
{
    require_size("the channel", channel, self.newest().size());
    self.add(channel.data(), gap);
}

array_of<cd> predicted_channel(const shaped_past& self, const array_of<double>& weights,
                               double gain)
{
    require_size("the weights", weights, self.bins(0));
    array_of<cd> made(self.shape);
    self.predict(weights.data(), gain, made.mutable_data());
    return made;
}

array_of<double> prediction_errors(shaped_past& self, const array_of<double>& weights, size_t lag,
                                   size_t stride)
{
    const py::ssize_t predictors = weights.shape(1);
    require_size("the weights", weights, self.bins(lag) * predictors);
    require_range<size_t>("stride", stride, 1, self.newest().size());
    array_of<double> made(predictors);
    self.errors(weights.data(), predictors, lag, stride, made.mutable_data());
    return made;
}

/// Returns the channel, and the mean square by which the prediction with these weights missed it.
py::tuple continued_channel(control::user_clock& self, const mac::report& report,
                            const complex_array& channel, size_t gap, const shaped_past& past,
                            const array_of<double>& weights)
{
    require_size("the channel", channel, self.entries());
    require_size("the channel", channel, past.newest().size());
    require_size("the weights", weights, past.bins(0));
    array_of<cd> made(past.shape);
    cd* turned = made.mutable_data();
    std::copy_n(channel.data(), channel.size(), turned);
    thread_local std::vector<cd> expected;
    expected.resize(self.entries());
    past.predict(weights.data(), 1, expected.data());
    self.follow(report, turned, gap, past.newest().data(), expected.data());
    std::transform(expected.begin(), expected.end(), turned, expected.begin(), std::minus<>());
    return py::make_tuple(made, control::mean_square(expected.data(), expected.size()));
}

} // namespace

void bind_tracking(py::module_& module)
{
    py::class_<shaped_past>(module, "ChannelPast")
        .def(py::init<std::array<size_t, 3>, size_t, std::vector<size_t>>())
        .def("add", &add_channel)
        .def("predict", &predicted_channel)
        .def("errors", &prediction_errors)
        .def("frames", &shaped_past::frames)
        .def("bins", &shaped_past::bins)
        .def("bend", &shaped_past::bend)
        .def("newest", [](const shaped_past& self) {
            return array_of<cd>(self.shape, self.newest().data());
        });
    py::class_<control::user_clock>(module, "UserClock")
        .def(py::init<const link_config&, std::vector<double>, size_t>())
        .def("start", &control::user_clock::start)
        .def("continued", &continued_channel);
    module.def("mean_square", [](const array_of<cd>& values) {
        return control::mean_square(values.data(), values.size());
    });
}

} // namespace gr::mumimo::bindings

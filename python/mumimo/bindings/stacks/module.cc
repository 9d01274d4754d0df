// SPDX-License-Identifier: GPL-3.0-or-later
// The module _stacks links nothing of GNU Radio. _stacks.pyi describes its functions.
#include "kernels/stacks/stacks.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <numeric>
#include <optional>

namespace gr::mumimo::bindings {

namespace {

namespace py = pybind11;

template <class T>
using array_of = py::array_t<T, py::array::c_style | py::array::forcecast>;
using sizes = std::vector<py::ssize_t>;

void require_shapes(bool fit)
{
    if (!fit)
        throw std::invalid_argument("the matrices' shapes do not fit together");
}

/// An array's last two axes, and those before them.
struct stack {
    explicit stack(const py::array& values) : axes(values.shape(), values.shape() + values.ndim())
    {
        require_shapes(axes.size() >= 2);
        shape = {static_cast<size_t>(axes.end()[-2]), static_cast<size_t>(axes.back())};
        axes.resize(axes.size() - 2);
        count = std::accumulate(axes.begin(), axes.end(), size_t{1}, std::multiplies<>());
    }

    template <class T>
    array_of<T> make(std::initializer_list<size_t> last) const
    {
        sizes all = axes;
        all.insert(all.end(), last.begin(), last.end());
        return array_of<T>(std::move(all));
    }

    /// Whether the other repeats along this one's first axes, and needs no other broadcasting.
    bool ends_with(const stack& other) const
    {
        return other.axes.size() <= axes.size() &&
               std::equal(other.axes.rbegin(), other.axes.rend(), axes.rbegin());
    }

    sizes axes;
    kernels::matrix_shape shape{};
    size_t count;
};

py::object product(const array_of<cd>& a, const array_of<cd>& b)
{
    constexpr size_t large = 64; // BLAS is the faster from here on
    const stack left(a);
    const stack right(b);
    const stack& whole = left.ends_with(right) ? left : right;
    const size_t run = std::min(left.count, right.count);
    if (!whole.ends_with(left) || left.shape.columns != right.shape.rows || run == 0 ||
        right.shape.rows > large)
        return a.attr("__matmul__")(b);
    auto out = whole.make<cd>({left.shape.rows, right.shape.columns});
    for (size_t n = 0; n < whole.count; n += run)
        kernels::multiply_stacks(a.data() + n % left.count * left.shape.size(), left.shape.size(),
                                 left.shape, b.data() + n % right.count * right.shape.size(),
                                 right.shape.size(), right.shape.columns, run,
                                 out.mutable_data() + n * left.shape.rows * right.shape.columns);
    return std::move(out);
}

array_of<double> row_energies(const array_of<cd>& x)
{
    const stack of(x);
    auto out = of.make<double>({of.shape.rows});
    kernels::column_energies(x.data(), {of.shape.columns, 1}, out.size(), out.mutable_data());
    return out;
}

array_of<double> column_energies(const array_of<cd>& x)
{
    const stack of(x);
    auto out = of.make<double>({of.shape.columns});
    kernels::column_energies(x.data(), of.shape, of.count, out.mutable_data());
    return out;
}

array_of<cd> scaled(const array_of<cd>& x, const std::optional<array_of<double>>& rows,
                    const std::optional<array_of<double>>& columns)
{
    const stack of(x);
    require_shapes(
        (!rows || static_cast<size_t>(rows->size()) == of.count * of.shape.rows) &&
        (!columns || static_cast<size_t>(columns->size()) == of.count * of.shape.columns));
    auto out = of.make<cd>({of.shape.rows, of.shape.columns});
    kernels::scale_stack(x.data(), of.shape, of.count, rows ? rows->data() : nullptr,
                         columns ? columns->data() : nullptr, out.mutable_data());
    return out;
}

array_of<cd> with_energy(const array_of<cd>& x, double energy)
{
    const stack of(x);
    std::vector<double> factors(of.count);
    kernels::column_energies(x.data(), {of.shape.size(), 1}, of.count, factors.data());
    for (double& each : factors)
        each = each != 0 ? std::sqrt(energy / each) : 0;
    auto out = of.make<cd>({of.shape.rows, of.shape.columns});
    kernels::scale_stack(x.data(), {1, of.shape.size()}, of.count, factors.data(), nullptr,
                         out.mutable_data());
    return out;
}

py::tuple lq(const array_of<cd>& H, double loading)
{
    const stack of(H);
    auto beams = of.make<cd>({of.shape.columns, of.shape.rows});
    auto rest = of.make<cd>({of.shape.rows, of.shape.rows});
    auto gains = of.make<double>({of.shape.rows});
    kernels::factor_lq(H.data(), of.shape, of.count, loading, beams.mutable_data(),
                       rest.mutable_data(), gains.mutable_data());
    return py::make_tuple(beams, rest, gains);
}

array_of<cd> strongest_mode(const array_of<cd>& H)
{
    const stack of(H);
    require_shapes(of.shape.size() != 0);
    auto out = of.make<cd>({of.shape.columns});
    kernels::strongest_modes(H.data(), of.shape, of.count, out.mutable_data());
    return out;
}

/// A copy, broadcast to the stack.
array_of<cd> spread(const array_of<cd>& x, const stack& over, size_t rows, size_t columns)
{
    const stack of(x);
    require_shapes(of.shape.rows == rows && of.shape.columns == columns);
    auto out = over.make<cd>({rows, columns});
    if (over.ends_with(of))
        for (py::ssize_t n = 0; n < out.size(); n += x.size())
            std::copy_n(x.data(), x.size(), out.mutable_data() + n);
    else
        out[py::ellipsis()] = x;
    return out;
}

py::tuple equalised(const array_of<cd>& H, const array_of<cd>& beams, const array_of<cd>& filters,
                    bool cancel)
{
    const stack of(H);
    const size_t streams = stack(beams).shape.columns;
    auto forward = spread(beams, of, of.shape.columns, streams);
    auto receive = spread(filters, of, streams, of.shape.rows);
    auto feedback = of.make<cd>({streams, streams});
    auto used = of.make<bool>({streams});
    std::fill_n(feedback.mutable_data(), feedback.size(), cd());
    kernels::equalise_streams(H.data(), of.shape, streams, of.count, forward.mutable_data(),
                              receive.mutable_data(), cancel ? feedback.mutable_data() : nullptr,
                              used.mutable_data());
    return py::make_tuple(forward, receive, feedback, used);
}

py::tuple stream_gains(const array_of<cd>& precoded, const array_of<cd>& receive,
                       const array_of<cd>& feedback, double noise)
{
    const stack of(precoded);
    const stack one(receive);
    const auto [rx, streams] = of.shape;
    require_shapes(of.ends_with(one) && one.shape.size() == rx * streams &&
                   static_cast<size_t>(feedback.size()) == one.count * streams * streams);
    auto signal = of.make<double>({streams});
    auto interference = of.make<double>({streams});
    for (size_t n = 0; n < of.count; n += one.count)
        kernels::stream_gains(precoded.data() + n * rx * streams, of.shape, one.count,
                              receive.data(), feedback.data(), noise,
                              signal.mutable_data() + n * streams,
                              interference.mutable_data() + n * streams);
    return py::make_tuple(signal, interference);
}

/// [sample, ..., tone, stream or branch]
struct split_arrays {
    split_arrays(const array_of<double>& signal, const array_of<double>& interference,
                 size_t channels, double noise)
        : all{signal.data(), interference.data(), 0, noise}, of(signal)
    {
        require_shapes(signal.size() == interference.size() && signal.ndim() > 2 &&
                       of.count == signal.shape(0) * channels);
    }

    kernels::power_split at(size_t matrix, size_t column, size_t count) const
    {
        const size_t first = matrix * of.shape.size() + column;
        return {all.signal + first, all.interference + first, count, all.noise};
    }

    kernels::power_split all;
    stack of;
};

array_of<double> split_rates(const array_of<double>& shares, const array_of<double>& signal,
                             const array_of<double>& interference, const array_of<double>& gain,
                             const array_of<double>& load, const std::vector<size_t>& branches,
                             double noise, bool selected)
{
    require_shapes(shares.ndim() > 0 && shares.size() > 0 && !branches.empty());
    const size_t trials = shares.shape(shares.ndim() - 1);
    const size_t channels = shares.size() / trials;
    const split_arrays own(signal, interference, channels, 1);
    const split_arrays common(gain, load, channels, noise);
    const auto [tones, width] = common.of.shape;
    require_shapes(own.of.count == common.of.count &&
                   width == std::accumulate(branches.begin(), branches.end(), size_t{0}));
    array_of<double> out(sizes(shares.shape(), shares.shape() + shares.ndim()));
    std::vector<double> kept(trials);
    std::vector<double> sums; // [user][trial], and then the private streams'
    for (size_t n = 0; n < channels; ++n) {
        const double* share = shares.data() + n * trials;
        std::transform(share, share + trials, kept.begin(), [](double on) { return 1 - on; });
        sums.assign((branches.size() + 1) * trials, 0);
        double* private_sums = &sums[branches.size() * trials];
        for (size_t m = n; m < own.of.count; m += channels) {
            kernels::add_split_rates(own.at(m, 0, own.of.shape.size()), 1, 1, false, kept.data(),
                                     kept.data(), trials, private_sums);
            for (size_t user = 0, first = 0; user < branches.size(); first += branches[user++])
                kernels::add_split_rates(common.at(m, first, tones), width, branches[user],
                                         selected, share, kept.data(), trials,
                                         &sums[user * trials]);
        }
        for (size_t k = 0; k < trials; ++k) {
            for (size_t user = 1; user < branches.size(); ++user)
                sums[k] = std::min(sums[k], sums[user * trials + k]);
            out.mutable_data()[n * trials + k] = private_sums[k] + sums[k];
        }
    }
    return out;
}

} // namespace

} // namespace gr::mumimo::bindings

PYBIND11_MODULE(_stacks, module)
{
    using namespace gr::mumimo::bindings;
    module.def("product", &product);
    module.def("row_energies", &row_energies);
    module.def("column_energies", &column_energies);
    module.def("scaled", &scaled);
    module.def("with_energy", &with_energy);
    module.def("lq", &lq);
    module.def("strongest_mode", &strongest_mode);
    module.def("equalised", &equalised);
    module.def("stream_gains", &stream_gains);
    module.def("split_rates", &split_rates);
}

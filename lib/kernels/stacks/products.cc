// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/stacks/stacks.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/stacks/products.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

/// Some vectors of each row of a b. `width` counts doubles. The real and the imaginary parts of a
/// get a sum each, so the inner loop needs no shuffle.
template <size_t Vectors, class D>
HWY_INLINE void product_columns(D d, const cd* a, matrix_shape shape, const double* b, size_t width,
                                double* out)
{
    using V = decltype(Zero(d));
    for (size_t r = 0; r < shape.rows; ++r, out += width) {
        V by_re[Vectors];
        V by_im[Vectors];
        for (size_t v = 0; v < Vectors; ++v)
            by_re[v] = by_im[v] = Zero(d);
        for (size_t i = 0; i < shape.columns; ++i, ++a)
            for (size_t v = 0; v < Vectors; ++v) {
                const V x = LoadU(d, b + i * width + v * Lanes(d));
                by_re[v] = MulAdd(Set(d, a->real()), x, by_re[v]);
                by_im[v] = MulAdd(Set(d, a->imag()), x, by_im[v]);
            }
        for (size_t v = 0; v < Vectors; ++v)
            StoreU(Add(by_re[v], times_j(d, by_im[v])), d, out + v * Lanes(d));
    }
}

void multiply_stacks(const cd* a, size_t a_step, matrix_shape shape, const cd* b, size_t b_step,
                     size_t columns, size_t count, cd* out)
{
    const hn::CappedTag<double, 4> d;
    const size_t width = 2 * columns;
    for (size_t n = 0; n < count; ++n, a += a_step, b += b_step, out += shape.rows * columns) {
        const auto* from = reinterpret_cast<const double*>(b);
        auto* to = reinterpret_cast<double*>(out);
        size_t c = 0;
        for (; c + 4 * Lanes(d) <= width; c += 4 * Lanes(d))
            product_columns<4>(d, a, shape, from + c, width, to + c);
        for (; c + 2 * Lanes(d) <= width; c += 2 * Lanes(d))
            product_columns<2>(d, a, shape, from + c, width, to + c);
        for (; c < width; c += 2)
            product_columns<1>(hn::CappedTag<double, 2>(), a, shape, from + c, width, to + c);
    }
}

void column_energies(const cd* x, matrix_shape shape, size_t count, double* HWY_RESTRICT out)
{
    const hn::ScalableTag<double> d;
    for (size_t n = 0; n < count; ++n, x += shape.size(), out += shape.columns) {
        size_t done = 0;
        if (shape.columns == 1) {
            decltype(Zero(d)) sums[2] = {Zero(d), Zero(d)};
            for (; done + Lanes(d) <= shape.rows; done += Lanes(d))
                for (size_t v = 0; v < 2; ++v) {
                    const auto part =
                        LoadU(d, reinterpret_cast<const double*>(x + done) + v * Lanes(d));
                    sums[v] = MulAdd(part, part, sums[v]);
                }
            double sum = GetLane(SumOfLanes(d, Add(sums[0], sums[1])));
            for (; done < shape.rows; ++done)
                sum += squared(x[done]);
            *out = sum;
            continue;
        }
        for (size_t c = 0; c < shape.columns; ++c) {
            const hn::CappedTag<double, 2> pair;
            auto sum = Zero(pair);
            for (size_t r = 0; r < shape.rows; ++r) {
                const auto entry =
                    LoadU(pair, reinterpret_cast<const double*>(x + r * shape.columns + c));
                sum = MulAdd(entry, entry, sum);
            }
            out[c] = GetLane(SumOfLanes(pair, sum));
        }
    }
}

/// The trials lie across the lanes. A logarithm is taken only when a product grows large.
void add_split_rates(power_split streams, size_t step, size_t branches, bool selected,
                     const double* on, const double* kept, size_t trials, double* nats)
{
    const hn::ScalableTag<double> d;
    const auto one = Set(d, 1.0);
    const auto noise = Set(d, streams.noise);
    for (size_t first = 0; first < trials; first += Lanes(d)) {
        const size_t used = HWY_MIN(Lanes(d), trials - first);
        HWY_ALIGN double lanes[MaxLanes(d)] = {};
        const auto load = [&](const double* from) HWY_ATTR {
            std::copy_n(from + first, used, lanes);
            return Load(d, lanes);
        };
        const auto share = load(on);
        const auto rest = load(kept);
        auto product = one;
        for (size_t n = 0; n < streams.count; ++n) {
            auto sinr = Zero(d);
            for (size_t at = n * step; at < n * step + branches; ++at) {
                const auto each = Div(Set(d, streams.signal[at]),
                                      MulAdd(rest, Set(d, streams.interference[at]), noise));
                sinr = selected ? Max(sinr, each) : Add(sinr, each);
            }
            product = Mul(product, Min(MulAdd(share, sinr, one), Set(d, 1e100)));
            if (n + 1 < streams.count && AllTrue(d, Lt(product, Set(d, 1e200))))
                continue;
            Store(product, d, lanes);
            for (size_t k = 0; k < used; ++k)
                nats[first + k] += std::log(lanes[k]);
            product = one;
        }
    }
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(multiply_stacks);
HWY_EXPORT(column_energies);
HWY_EXPORT(add_split_rates);

void multiply_stacks(const cd* a, size_t a_step, matrix_shape shape, const cd* b, size_t b_step,
                     size_t columns, size_t count, cd* out)
{
    HWY_DYNAMIC_DISPATCH(multiply_stacks)(a, a_step, shape, b, b_step, columns, count, out);
}

void add_split_rates(power_split streams, size_t step, size_t branches, bool selected,
                     const double* on, const double* kept, size_t trials, double* nats)
{
    HWY_DYNAMIC_DISPATCH(add_split_rates)
    (streams, step, branches, selected, on, kept, trials, nats);
}

void column_energies(const cd* x, matrix_shape shape, size_t count, double* out)
{
    HWY_DYNAMIC_DISPATCH(column_energies)(x, shape, count, out);
}

void scale_stack(const cd* x, matrix_shape shape, size_t count, const double* by_row,
                 const double* by_column, cd* out)
{
    for (size_t n = 0; n < count; ++n)
        for (size_t r = 0; r < shape.rows; ++r) {
            const double factor = by_row != nullptr ? by_row[n * shape.rows + r] : 1;
            for (size_t c = 0; c < shape.columns; ++c)
                *out++ = *x++ * (by_column != nullptr ? factor * by_column[n * shape.columns + c]
                                                      : factor);
        }
}

void stream_gains(const cd* precoded, matrix_shape shape, size_t count, const cd* receive,
                  const cd* feedback, double noise, double* signal, double* interference)
{
    const auto [rx, streams] = shape;
    std::vector<cd> through(count * streams * streams);
    multiply_stacks(receive, shape.size(), {streams, rx}, precoded, shape.size(), streams, count,
                    through.data());
    column_energies(receive, {rx, 1}, count * streams, signal);
    const cd* gain = through.data();
    for (size_t n = 0; n < count; ++n)
        for (size_t j = 0; j < streams; ++j, gain += streams, feedback += streams) {
            const double weight = *signal != 0 ? 1 / (noise * *signal) : 0;
            double others = 0;
            for (size_t i = 0; i < streams; ++i)
                others += i != j ? squared(gain[i] - feedback[i]) : 0;
            *signal++ = weight * squared(gain[j]);
            *interference++ = weight * others;
        }
}

void equalise_streams(const cd* H, matrix_shape shape, size_t streams, size_t count, cd* forward,
                      cd* receive, cd* feedback, bool* used)
{
    const auto [rx, tx] = shape;
    std::vector<cd> precoded(rx * streams);
    std::vector<double> powers(streams);
    for (size_t n = 0; n < count; ++n) {
        if (feedback != nullptr)
            multiply_stacks(H, 0, shape, forward, 0, streams, 1, precoded.data());
        double size = 0;
        column_energies(H, {shape.size(), 1}, 1, &size);
        column_energies(forward, {tx, streams}, 1, powers.data());
        for (size_t j = 0; j < streams; ++j) {
            cd* filter = receive + j * rx;
            cd gain;
            double length = 0;
            for (size_t r = 0; r < rx; ++r) {
                if (filter[r] == cd()) // as it is on all other users' antennas
                    continue;
                cd seen = feedback != nullptr ? precoded[r * streams + j] : cd();
                for (size_t t = 0; t < tx && feedback == nullptr; ++t)
                    seen += H[r * tx + t] * forward[t * streams + j];
                gain += filter[r] * seen;
                length += squared(filter[r]);
            }
            used[j] = squared(gain) > 1e-26 * length * powers[j] * size;
            const cd inverse = used[j] ? std::conj(gain) * (1 / squared(gain)) : cd();
            for (size_t r = 0; r < rx; ++r)
                filter[r] *= inverse;
            for (size_t t = 0; t < tx && !used[j]; ++t)
                forward[t * streams + j] = 0;
        }
        if (feedback != nullptr) {
            multiply_stacks(receive, 0, {streams, rx}, precoded.data(), 0, streams, 1, feedback);
            for (size_t j = 0; j < streams; ++j)
                for (size_t i = 0; i < streams; ++i, ++feedback)
                    if (i >= j || !used[i])
                        *feedback = 0;
        }
        H += shape.size();
        forward += tx * streams;
        receive += streams * rx;
        used += streams;
    }
}

} // namespace gr::mumimo::kernels
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
// Each lane of a vector holds another matrix of the stack, so no step needs a shuffle.
#include "kernels/stacks/stacks.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/stacks/factors.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

constexpr hn::ScalableTag<double> across;
constexpr size_t lanes = MaxLanes(across);
using reals = decltype(Zero(across));

/// One entry of `lanes` matrices.
struct alignas(8 * lanes) entry {
    double re[lanes];
    double im[lanes];

    cd at(size_t lane) const { return {re[lane], im[lane]}; }
    void put(size_t lane, cd value)
    {
        re[lane] = value.real();
        im[lane] = value.imag();
    }
};

struct complexes {
    reals re;
    reals im;
};

HWY_INLINE complexes load(const entry& from)
{
    return {Load(across, from.re), Load(across, from.im)};
}

HWY_INLINE void store(complexes value, entry& to)
{
    Store(value.re, across, to.re);
    Store(value.im, across, to.im);
}

/// The sum of a[n] conj(b[n]).
HWY_INLINE complexes dot(const entry* a, const entry* b, size_t count)
{
    reals sums[4] = {Zero(across), Zero(across), Zero(across), Zero(across)};
    for (size_t n = 0; n < count; ++n) {
        const complexes x = load(a[n]);
        const complexes y = load(b[n]);
        sums[0] = MulAdd(x.re, y.re, sums[0]);
        sums[1] = MulAdd(x.im, y.im, sums[1]);
        sums[2] = MulAdd(x.im, y.re, sums[2]);
        sums[3] = MulAdd(x.re, y.im, sums[3]);
    }
    return {Add(sums[0], sums[1]), Sub(sums[2], sums[3])};
}

HWY_INLINE void scale(entry* row, size_t count, reals factor)
{
    for (size_t n = 0; n < count; ++n) {
        const complexes x = load(row[n]);
        store({Mul(x.re, factor), Mul(x.im, factor)}, row[n]);
    }
}

/// Takes out of `row` its part along the unit vector `known`.
HWY_INLINE void project_out(entry* row, const entry* known, size_t count)
{
    const complexes c = dot(row, known, count);
    for (size_t n = 0; n < count; ++n) {
        const complexes x = load(row[n]);
        const complexes q = load(known[n]);
        store({MulAdd(c.im, q.im, NegMulAdd(c.re, q.re, x.re)),
               NegMulAdd(c.im, q.re, NegMulAdd(c.re, q.im, x.im))},
              row[n]);
    }
}

/// Gram-Schmidt on rows of `width`, where row j is zero after its entry `filled` + j.
void orthonormalise(entry* rows, size_t count, size_t width, size_t filled, entry* gains)
{
    auto least = Zero(across);
    for (size_t j = 0; j < count; ++j) {
        store(dot(rows + j * width, rows + j * width, width), gains[j]);
        least = Max(least, Mul(Set(across, 1e-24), load(gains[j]).re));
    }
    for (size_t j = 0; j < count; ++j) {
        entry* row = rows + j * width;
        const auto reach = [=](size_t i) { return HWY_MIN(width, filled + i + 1); };
        reals energy = load(gains[j]).re;
        // Where little is left, rounding has spoilt it, and one more pass is enough to mend that.
        for (int pass = 0; pass < 2; ++pass) {
            for (size_t i = 0; i < j; ++i)
                project_out(row, rows + i * width, reach(i));
            const reals enough = Mul(energy, Set(across, 1e-4));
            energy = dot(row, row, reach(j)).re;
            if (AllFalse(across, Lt(energy, enough)))
                break;
        }
        const auto kept = Gt(energy, least);
        const reals length = Sqrt(energy);
        scale(row, reach(j), IfThenElseZero(kept, Div(Set(across, 1.0), length)));
        Store(IfThenElseZero(kept, length), across, gains[j].re);
    }
}

void factor_lq(const cd* H, matrix_shape shape, size_t count, double loading, cd* beams, cd* rest,
               double* gains)
{
    const size_t rows = shape.rows;
    const size_t columns = shape.columns;
    const size_t width = columns + (loading > 0 ? rows : 0);
    std::vector<entry> work(rows * width);
    std::vector<entry> lengths(rows);
    for (size_t first = 0; first < count; first += lanes) {
        const size_t used = HWY_MIN(lanes, count - first);
        std::fill(work.begin(), work.end(), entry{});
        for (size_t lane = 0; lane < used; ++lane)
            for (size_t r = 0; r < rows; ++r)
                for (size_t c = 0; c < columns; ++c)
                    work[r * width + c].put(lane, *H++);
        for (size_t r = 0; r < rows && loading > 0; ++r)
            Store(Set(across, std::sqrt(loading)), across, work[r * width + columns + r].re);
        orthonormalise(work.data(), rows, width, columns, lengths.data());
        for (size_t lane = 0; lane < used; ++lane, beams += shape.size())
            for (size_t r = 0; r < rows; ++r) {
                const entry* row = &work[r * width];
                for (size_t c = 0; c < columns; ++c)
                    beams[c * rows + r] = std::conj(row[c].at(lane));
                for (size_t c = 0; c < rows; ++c)
                    *rest++ = loading > 0 ? row[columns + c].at(lane) : cd();
                *gains++ = lengths[r].re[lane];
            }
    }
}

/// gram = rows rows^H over its trace, which it returns.
reals unit_gram(const entry* rows, size_t count, size_t width, entry* gram)
{
    auto trace = Zero(across);
    for (size_t r = 0; r < count; ++r) {
        for (size_t c = 0; c <= r; ++c) {
            const complexes value = dot(rows + r * width, rows + c * width, width);
            store({value.re, Neg(value.im)}, gram[c * count + r]);
            store(value, gram[r * count + c]);
        }
        trace = Add(trace, load(gram[r * count + r]).re);
    }
    scale(gram, count * count,
          IfThenElseZero(Gt(trace, Zero(across)), Div(Set(across, 1.0), trace)));
    return trace;
}

/// Squares a Gram matrix until only its largest eigenvalue is left, or those that tie with it.
void square_repeatedly(std::vector<entry>& gram, size_t size, std::vector<entry>& spare)
{
    auto before = Zero(across);
    for (int step = 0; step < 64; ++step) {
        const reals purity = unit_gram(gram.data(), size, size, spare.data());
        gram.swap(spare);
        const auto pure = Gt(purity, Set(across, 1 - 1e-8));
        if (AllTrue(across, Or(pure, Lt(Abs(Sub(purity, before)), Set(across, 1e-15)))))
            return;
        before = purity;
    }
}

void make_unit(cd* mode, size_t size)
{
    double energy = 0;
    for (size_t n = 0; n < size; ++n)
        energy += squared(mode[n]);
    if (energy == 0)
        mode[0] = energy = 1;
    const double lead = std::sqrt(squared(mode[0]));
    const cd factor = (lead > 0 ? std::conj(mode[0]) / lead : 1) / std::sqrt(energy);
    for (size_t n = 0; n < size; ++n)
        mode[n] *= factor;
}

void strongest_modes(const cd* H, matrix_shape shape, size_t count, cd* out)
{
    const size_t columns = shape.columns;
    const bool wide = shape.rows < columns; // the smaller Gram matrix serves
    const size_t size = wide ? shape.rows : columns;
    std::vector<entry> work(shape.size());
    std::vector<entry> gram(size * size);
    std::vector<entry> spare(size * size);
    for (size_t first = 0; first < count; first += lanes) {
        const size_t used = HWY_MIN(lanes, count - first);
        for (size_t lane = 0; lane < used; ++lane)
            for (size_t r = 0; r < shape.rows; ++r)
                for (size_t c = 0; c < columns; ++c, ++H)
                    wide ? work[r * columns + c].put(lane, *H)
                         : work[c * shape.rows + r].put(lane, std::conj(*H));
        unit_gram(work.data(), size, shape.size() / size, gram.data());
        square_repeatedly(gram, size, spare);
        for (size_t lane = 0; lane < used; ++lane, out += columns) {
            size_t best = 0;
            for (size_t r = 1; r < size; ++r)
                best = gram[r * (size + 1)].re[lane] > gram[best * (size + 1)].re[lane] ? r : best;
            for (size_t c = 0; c < columns; ++c) {
                out[c] = wide ? cd() : gram[c * size + best].at(lane);
                for (size_t r = 0; r < size && wide; ++r)
                    out[c] +=
                        std::conj(work[r * columns + c].at(lane)) * gram[r * size + best].at(lane);
            }
            make_unit(out, columns);
        }
    }
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(factor_lq);
HWY_EXPORT(strongest_modes);

void factor_lq(const cd* H, matrix_shape shape, size_t count, double loading, cd* beams, cd* rest,
               double* gains)
{
    HWY_DYNAMIC_DISPATCH(factor_lq)(H, shape, count, loading, beams, rest, gains);
}

void strongest_modes(const cd* H, matrix_shape shape, size_t count, cd* out)
{
    HWY_DYNAMIC_DISPATCH(strongest_modes)(H, shape, count, out);
}

} // namespace gr::mumimo::kernels
#endif

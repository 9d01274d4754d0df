// SPDX-License-Identifier: GPL-3.0-or-later
// The operations that Ubuntu 22.04's Highway 0.16 lacks. simd-inl.h includes this in its namespace.

template <class D, class T, class V>
HWY_INLINE void LoadInterleaved2(D d, const T* from, V& even, V& odd)
{
    T lanes[2][HWY_MAX_BYTES / sizeof(T)];
    for (size_t n = 0; n < Lanes(d); ++n) {
        lanes[0][n] = from[2 * n];
        lanes[1][n] = from[2 * n + 1];
    }
    even = hn::LoadU(d, lanes[0]);
    odd = hn::LoadU(d, lanes[1]);
}

template <class V, class D, class T>
HWY_INLINE void StoreInterleaved2(V even, V odd, D d, T* to)
{
    T lanes[2][HWY_MAX_BYTES / sizeof(T)];
    hn::StoreU(even, d, lanes[0]);
    hn::StoreU(odd, d, lanes[1]);
    for (size_t n = 0; n < Lanes(d); ++n) {
        to[2 * n] = lanes[0][n];
        to[2 * n + 1] = lanes[1][n];
    }
}

/// From 32 bits to 8.
template <class D8, class V>
HWY_INLINE auto TruncateTo(D8 d8, V words)
{
    const hn::Rebind<int32_t, D8> d;
    return hn::DemoteTo(d8, hn::And(hn::BitCast(d, words), hn::Set(d, 0xFF)));
}

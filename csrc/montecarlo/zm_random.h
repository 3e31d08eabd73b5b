/* Random deviates in single precision, as plain loops without branches or calls, which compilers vectorise.
 * Private to zm_product.c, where they are inlined once for each instruction set. */
#ifndef ZM_RANDOM_H
#define ZM_RANDOM_H

#include "zm_montecarlo.h"

#include <math.h>
#include <string.h>

#ifdef __GNUC__
#define ZM_INLINE static inline __attribute__((always_inline))
/* GCC would unroll so short a loop first, and then fail to vectorise it. */
#define ZM_VECTORISE _Pragma("GCC unroll 2")
#else
#define ZM_INLINE static inline
#define ZM_VECTORISE
#endif

#define ZM_PI 3.14159265358979323846
#define ZM_NORMAL_REACH 6.7 /* no normal deviate made from 31 bits is larger */

ZM_INLINE uint32_t rotate_left(uint32_t x, int bits)
{
    return x << bits | x >> (32 - bits);
}

/* One step of xoshiro128++. */
ZM_INLINE uint32_t next_word(zm_generator *generator, size_t lane)
{
    uint32_t s0 = generator->word[0][lane], s1 = generator->word[1][lane];
    uint32_t s2 = generator->word[2][lane], s3 = generator->word[3][lane];
    uint32_t word = rotate_left(s0 + s3, 7) + s0;
    s2 ^= s0;
    s3 ^= s1;
    generator->word[0][lane] = s0 ^ s3;
    generator->word[1][lane] = s1 ^ s2;
    generator->word[2][lane] = s2 ^ s1 << 9;
    generator->word[3][lane] = rotate_left(s3, 11);
    return word;
}

/* Uniform from -1 to 1. */
ZM_INLINE float next_uniform(zm_generator *generator, size_t lane)
{
    return (float)(int32_t)next_word(generator, lane) * 0x1p-31f;
}

/* The same angle, from -pi to pi. */
ZM_INLINE float wrapped(float angle)
{
    float turns = angle * (float)(0.5 / ZM_PI);
    return angle - (float)(2 * ZM_PI) * (float)(int32_t)(turns + copysignf(0.5f, turns));
}

typedef struct {
    float cos_less_one, sin; /* cos itself would round away a small angle */
} zm_rotation;

/* Good to single precision within ZM_SMALL_ANGLE. */
#define ZM_SMALL_ANGLE 0.05
ZM_INLINE zm_rotation small_rotation(float angle)
{
    float square = angle * angle;
    return (zm_rotation){square * (square * (1.f / 24) - 0.5f), angle - angle * square * (1.f / 6)};
}

/* Good to single precision from -pi to pi, by the Taylor series of the half angle. */
ZM_INLINE zm_rotation any_rotation(float angle)
{
    float h = 0.5f * angle, q = -h * h;
    float s = 1.f / 5040 + q * (1.f / 362880 + q * (1.f / 39916800));
    float c = 1.f / 720 + q * (1.f / 40320 + q * (1.f / 3628800 + q * (1.f / 479001600)));
    s = h * (1 + q * (1.f / 6 + q * (1.f / 120 + q * s)));
    c = 1 + q * (1.f / 2 + q * (1.f / 24 + q * c));
    return (zm_rotation){-2 * s * s, 2 * s * c};
}

/* With x = m * 2^e and m within a factor sqrt(2) of 1: e ln 2 + 2 atanh((m - 1) / (m + 1)). */
ZM_INLINE float logarithm(float x)
{
    const uint32_t root_half = 0x3f3504f3, one = 0x3f800000;
    uint32_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits += one - root_half;
    float exponent = (float)((int32_t)(bits >> 23) - 127), m;
    bits = (bits & 0x7fffff) + root_half;
    memcpy(&m, &bits, sizeof m);
    float t = (m - 1) / (m + 1), q = t * t;
    return exponent * 0.69314718f + t * (2 + q * (2.f / 3 + q * (2.f / 5 + q * (2.f / 7 + q * (2.f / 9)))));
}

/* exp(x) - 1 for x from 0 to 45: the series at x / 128, doubled seven times. */
ZM_INLINE float exp_less_one(float x)
{
    float h = x * (1.f / 128);
    float y = h * (1 + h * (1.f / 2 + h * (1.f / 6 + h * (1.f / 24 + h * (1.f / 120 + h * (1.f / 720))))));
    for (int i = 0; i < 7; i++)
        y *= y + 2;
    return y;
}

typedef struct {
    float x, y;
} zm_point;

/* The squared distance of a pair of normal deviates from the origin. */
ZM_INLINE float next_chi_squared(zm_generator *generator, size_t lane)
{
    return -2 * logarithm(((float)(int32_t)(next_word(generator, lane) >> 1) + 0.5f) * 0x1p-31f);
}

ZM_INLINE zm_point next_on_circle(zm_generator *generator, size_t lane, float radius)
{
    zm_rotation direction = any_rotation((float)ZM_PI * next_uniform(generator, lane));
    return (zm_point){radius + radius * direction.cos_less_one, radius * direction.sin};
}

/* Bivariate t, by inverting the distribution of its radius. */
ZM_INLINE zm_point next_student(zm_generator *generator, size_t lane, float dof)
{
    return next_on_circle(generator, lane,
                          sqrtf(dof * exp_less_one(next_chi_squared(generator, lane) / dof)));
}

#define ZM_BATCH (2 * ZM_LANES)

/* ZM_BATCH deviates. The normal ones are Box and Muller's pairs. */
ZM_INLINE void draw_batch(zm_generator *restrict generator, zm_shape shape, float spread, float *restrict out)
{
    if (shape == ZM_RECTANGULAR) {
        ZM_VECTORISE
        for (size_t lane = 0; lane < ZM_LANES; lane++) {
            out[lane] = spread * next_uniform(generator, lane);
            out[ZM_LANES + lane] = spread * next_uniform(generator, lane);
        }
        return;
    }
    ZM_VECTORISE
    for (size_t lane = 0; lane < ZM_LANES; lane++) {
        zm_point pair = next_on_circle(generator, lane, spread * sqrtf(next_chi_squared(generator, lane)));
        out[lane] = pair.x;
        out[ZM_LANES + lane] = pair.y;
    }
}

#endif

/* A radix-2 FFT in place, in floats, that leaves its bins in bit-reversed order. Plain loops, which compilers
 * vectorise. `twiddles` is room for `length` floats. */
#include "zm_lanes.h"

/* In bit-reversed order, every stage of the FFT uses the start of the same sequence. */
static void tabulate_twiddles(float *restrict re, float *restrict im, size_t count)
{
    re[0] = 1;
    im[0] = 0;
    zm_turns angle = ZM_HALF_TURN / 2;
    for (size_t done = 1; done < count; done *= 2, angle /= 2) {
        zm_complex turn = zm_cis(angle);
        float c = (float)turn.re, s = (float)turn.im;
        for (size_t m = 0; m < done; m++) {
            re[done + m] = re[m] * c - im[m] * s;
            im[done + m] = re[m] * s + im[m] * c;
        }
    }
}

#define RUN 8 /* floats in the widest vector */

ZM_INLINE void butterflies(float *restrict re_a, float *restrict im_a, float *restrict re_b,
                           float *restrict im_b, size_t count, float c, float s)
{
    ROLLED for (size_t m = 0; m < count; m++)
    {
        float turned_re = re_b[m] * c - im_b[m] * s, turned_im = re_b[m] * s + im_b[m] * c;
        re_b[m] = re_a[m] - turned_re;
        im_b[m] = im_a[m] - turned_im;
        re_a[m] += turned_re;
        im_a[m] += turned_im;
    }
}

/* `run` butterflies at a time. As a constant, it makes them one vector operation. */
ZM_INLINE void stage(float *restrict re, float *restrict im, const float *restrict twiddles, size_t length,
                     size_t span, size_t run)
{
    for (size_t group = 0; group < length / (2 * span); group++)
        for (size_t m = 0, a = 2 * span * group; m < span; m += run)
            butterflies(re + a + m, im + a + m, re + a + m + span, im + a + m + span, run, twiddles[group],
                        twiddles[length / 2 + group]);
}

void ON_THIS_PATH(zm_fft)(float *re, float *im, float *twiddles, size_t length)
{
    tabulate_twiddles(twiddles, twiddles + length / 2, length / 2);
    for (size_t span = length / 2; span >= RUN; span /= 2)
        stage(re, im, twiddles, length, span, RUN);
    stage(re, im, twiddles, length, 4, 4);
    stage(re, im, twiddles, length, 2, 2);
    stage(re, im, twiddles, length, 1, 1);
}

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

ZM_INLINE void butterflies(float *restrict re, float *restrict im, size_t span, float c, float s)
{
    for (size_t a = 0; a < span; a++) {
        float turned_re = re[span + a] * c - im[span + a] * s,
              turned_im = re[span + a] * s + im[span + a] * c;
        re[span + a] = re[a] - turned_re;
        im[span + a] = im[a] - turned_im;
        re[a] += turned_re;
        im[a] += turned_im;
    }
}

ZM_INLINE void fft_stage(float *restrict re, float *restrict im, const float *restrict twiddles,
                         size_t length, size_t span)
{
    for (size_t group = 0; group < length / (2 * span); group++)
        butterflies(re + 2 * span * group, im + 2 * span * group, span, twiddles[group],
                    twiddles[length / 2 + group]);
}

void ON_THIS_PATH(zm_fft)(float *re, float *im, float *twiddles, size_t length)
{
    tabulate_twiddles(twiddles, twiddles + length / 2, length / 2);
    for (size_t span = length / 2; span > 16; span /= 2)
        fft_stage(re, im, twiddles, length, span);
    /* With a constant span, the compiler unrolls the short loops and vectorises across them. */
    fft_stage(re, im, twiddles, length, 16);
    fft_stage(re, im, twiddles, length, 8);
    fft_stage(re, im, twiddles, length, 4);
    fft_stage(re, im, twiddles, length, 2);
    fft_stage(re, im, twiddles, length, 1);
}

/* The layout of the caller-owned state. Private: it is here only so that callers know its size. */
#ifndef ZM_STATE_H
#define ZM_STATE_H

#define ZM_ORDERS (ZM_MAX_HARMONICS + 1) /* order 0 is the offset */
#define ZM_NOISE_BINS 60
#define ZM_MAX_LANES 4

/* The waveforms fitted so far. With time 0 in the middle of the record, cosines and sines are orthogonal. */
typedef struct {
    zm_turns half_step; /* phase in half a sample, since the middle may lie between two */
    int harmonics;
    zm_complex phasor[2][ZM_ORDERS];
} zm_model;

/* All that a pass over the samples keeps of the residuals e. */
typedef struct {
    zm_complex projection[2][ZM_ORDERS]; /* sum of e exp(-j h w t) */
    zm_complex moment[2][ZM_ORDERS];     /* sum of t e exp(-j h w t) */
    zm_real energy[2][2];                /* sum of e_i e_j */
} zm_sums;

/* The extremes of one channel, kept apart for samples of different index modulo ZM_MAX_LANES. */
typedef struct {
    zm_real low[ZM_MAX_LANES], high[ZM_MAX_LANES];
} zm_extent;

/* The normal equations, as means over the record. Each `re` is for the cosines, each `im` for the sines. */
typedef struct {
    zm_real residual[2][2];                  /* mean of e_i e_j after the step */
    zm_real curvature[2][2];                 /* mean product of the channels' derivatives by frequency */
    zm_real vote[2];                         /* weight of each channel's gradient in the frequency step */
    zm_complex change[2][ZM_ORDERS];         /* of the phasors, at an unchanged frequency */
    zm_complex drag[2][ZM_ORDERS];           /* how much of a change of frequency the phasors can mimic */
    zm_real cos_mean[2 * ZM_ORDERS];         /* mean of cos(k w t) */
    zm_real t_sin_mean[2 * ZM_ORDERS];       /* mean of t sin(k w t), with t in record lengths */
    zm_real t2_cos_mean[2 * ZM_ORDERS];      /* mean of t^2 cos(k w t) */
    zm_complex factor[ZM_ORDERS][ZM_ORDERS]; /* L of L D L', with 1/D on the diagonal */
} zm_solution;

typedef struct {
    zm_real re[ZM_NOISE_BINS], im[ZM_NOISE_BINS];
} zm_bins;

/* The residuals' spectrum in the bins nearest the tone. */
typedef struct {
    int count, below; /* bins in all, and below the tone */
    zm_real total_kept;
    zm_real kept[ZM_NOISE_BINS]; /* share of a bin's noise that the fit has left in the residual */
    zm_bins half_turn;           /* exp(j w / 2) */
    zm_real twice_cos[ZM_NOISE_BINS];
    zm_bins block_turn; /* exp(j w ZM_BLOCK) */
    zm_bins bin[2];
} zm_spectrum;

typedef struct {
    zm_real cos[ZM_BLOCK], sin[ZM_BLOCK];
} zm_table;

/* Small members come first, within reach of a Cortex-M's short offsets. */
typedef struct {
    zm_model model;
    bool vector;
    zm_sums sums;
    zm_extent extent[2];
    zm_solution solution;
    zm_spectrum spectrum;
    const zm_real *ahead[2]; /* blocks to prefetch */
    zm_real block[2][ZM_BLOCK];
    zm_table table[ZM_MAX_HARMONICS];
} zm_workspace;

typedef struct {
    zm_workspace work;    /* with time 0 at the first sample */
    zm_model saved_model; /* while `work` is lent to a result */
    zm_sums saved_sums;
    zm_real pending[2][ZM_BLOCK];
    zm_channel channels[2];
    zm_real skew;
    size_t count, warm_up, next_update;
} zm_stream;

#endif

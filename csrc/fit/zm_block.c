/* The inner loops, each over one block of samples. All the time is spent here.
 *
 * A table holds exp(j h w m) for the samples m of a block, and one rotation, `turn` = exp(j w t) at the
 * block's first sample, moves it to any place in the record. So no sine is computed per sample.
 */
#include "zm_lanes.h"

#ifdef ZM_FOR_AVX2
#define ON_THIS_PATH(function) function##_avx2
#else
#define ON_THIS_PATH(function) function
#endif

/* Doubles each table from exact rotations, so that an entry is only a few roundings from the truth. */
void ON_THIS_PATH(zm_tabulate)(zm_workspace *work, zm_turns step, size_t count)
{
    for (int h = 1; h <= work->model.harmonics; h++) {
        zm_table *table = &work->table[h - 1];
        table->cos[0] = 1;
        table->sin[0] = 0;
        for (size_t done = 1; done < count || done < ZM_MAX_LANES; done *= 2) {
            zm_complex turn = zm_cis(step * (zm_turns)(done * (size_t)h));
            size_t m = 0;
            for (; m + LANES <= done; m += LANES) {
                lanes c = lanes_in(table->cos + m), s = lanes_in(table->sin + m);
                lanes_out(table->cos + done + m) = c * turn.re - s * turn.im;
                lanes_out(table->sin + done + m) = c * turn.im + s * turn.re;
            }
            for (; m < done; m++) {
                zm_complex entry = zm_mul((zm_complex){table->cos[m], table->sin[m]}, turn);
                table->cos[done + m] = entry.re;
                table->sin[done + m] = entry.im;
            }
        }
    }
}

void ON_THIS_PATH(zm_watch)(zm_extent *extent, const zm_real *samples, size_t count)
{
    for (size_t lane = 0; lane < ZM_MAX_LANES; lane += LANES) {
        lanes low = lanes_in(extent->low + lane), high = lanes_in(extent->high + lane);
        for (size_t m = 0; m < count; m += ZM_MAX_LANES) {
            lanes y = lanes_in(samples + m + lane);
            low = lanes_min(low, y);
            high = lanes_max(high, y);
        }
        lanes_out(extent->low + lane) = low;
        lanes_out(extent->high + lane) = high;
    }
}

/* Leaves the residuals in work->block, with 0 in the padding, and adds their sums and products to work->sums.
 */
void ON_THIS_PATH(zm_subtract)(zm_workspace *work, const zm_real *const samples[2], size_t count,
                               zm_complex turn)
{
    const zm_model *model = &work->model;
    const zm_real *in1 = samples[0], *in2 = samples[1];
    zm_real *out1 = work->block[0], *out2 = work->block[1];
    lanes offset1 = lanes_of(model->phasor[0][0].re), offset2 = lanes_of(model->phasor[1][0].re);
    lanes sum1, sum2, energy1, energy2, cross;
    zm_complex harmonic_turn = turn;
    int h = 1;
    do {
        const zm_table *table = &work->table[h - 1];
        zm_complex u1 = zm_mul(model->phasor[0][h], harmonic_turn),
                   u2 = zm_mul(model->phasor[1][h], harmonic_turn);
        lanes a1 = lanes_of(-u1.re), b1 = lanes_of(u1.im), a2 = lanes_of(-u2.re), b2 = lanes_of(u2.im);
        sum1 = sum2 = energy1 = energy2 = cross = lanes_of(0);
        for (size_t m = 0; m < count; m += LANES) {
            lanes c = lanes_in(table->cos + m), s = lanes_in(table->sin + m);
            lanes e1 = lanes_fma(b1, s, lanes_fma(a1, c, lanes_in(in1 + m) - offset1));
            lanes e2 = lanes_fma(b2, s, lanes_fma(a2, c, lanes_in(in2 + m) - offset2));
            if (count - m < LANES) {
                e1 *= lanes_first(count - m);
                e2 *= lanes_first(count - m);
            }
            lanes_out(out1 + m) = e1;
            lanes_out(out2 + m) = e2;
            sum1 += e1;
            sum2 += e2;
            energy1 = lanes_fma(e1, e1, energy1);
            energy2 = lanes_fma(e2, e2, energy2);
            cross = lanes_fma(e1, e2, cross);
        }
        /* Each further harmonic comes off what is left, and only the last round's sums count. */
        in1 = out1;
        in2 = out2;
        offset1 = offset2 = lanes_of(0);
        harmonic_turn = zm_mul(harmonic_turn, turn);
    } while (++h <= model->harmonics);

    zm_sums *sums = &work->sums;
    sums->projection[0][0].re += lanes_sum(sum1);
    sums->projection[1][0].re += lanes_sum(sum2);
    sums->energy[0][0] += lanes_sum(energy1);
    sums->energy[1][1] += lanes_sum(energy2);
    sums->energy[1][0] = sums->energy[0][1] += lanes_sum(cross);
}

typedef struct {
    lanes cos, sin;
} correlation;

static inline void correlate(correlation *sum, lanes e, lanes c, lanes s)
{
    sum->cos = lanes_fma(e, c, sum->cos);
    sum->sin = lanes_fma(e, s, sum->sin);
}

static inline void add_turned(zm_complex *total, lanes cos_sum, lanes sin_sum, zm_complex turn)
{
    *total = zm_add(*total, zm_conj(zm_mul((zm_complex){lanes_sum(cos_sum), lanes_sum(sin_sum)}, turn)));
}

/* Projects the residuals on each harmonic; with the `time` of the block's first sample, their moments too. */
void ON_THIS_PATH(zm_project)(zm_workspace *work, size_t count, zm_complex turn, const zm_real *time)
{
    const zm_real *e1 = work->block[0], *e2 = work->block[1];
    zm_complex harmonic_turn = turn;
    for (int h = 1; h <= work->model.harmonics; h++) {
        const zm_table *table = &work->table[h - 1];
        correlation sum1 = {lanes_of(0), lanes_of(0)}, sum2 = sum1;
        size_t m = 0;
        if (time) {
            /* A sum of running sums weights each sample by its distance from the end, with no multiplication.
             */
            correlation ramp1 = sum1, ramp2 = sum1;
            for (; m < count; m += LANES) {
                lanes c = lanes_in(table->cos + m), s = lanes_in(table->sin + m);
                correlate(&sum1, lanes_in(e1 + m), c, s);
                correlate(&sum2, lanes_in(e2 + m), c, s);
                ramp1.cos += sum1.cos;
                ramp1.sin += sum1.sin;
                ramp2.cos += sum2.cos;
                ramp2.sin += sum2.sin;
            }
            lanes end = lanes_index() + (*time + (zm_real)m);
            add_turned(&work->sums.moment[0][h], end * sum1.cos - LANES * ramp1.cos,
                       end * sum1.sin - LANES * ramp1.sin, harmonic_turn);
            add_turned(&work->sums.moment[1][h], end * sum2.cos - LANES * ramp2.cos,
                       end * sum2.sin - LANES * ramp2.sin, harmonic_turn);
        } else {
            for (; m < count; m += LANES) {
                lanes c = lanes_in(table->cos + m), s = lanes_in(table->sin + m);
                correlate(&sum1, lanes_in(e1 + m), c, s);
                correlate(&sum2, lanes_in(e2 + m), c, s);
            }
        }
        add_turned(&work->sums.projection[0][h], sum1.cos, sum1.sin, harmonic_turn);
        add_turned(&work->sums.projection[1][h], sum2.cos, sum2.sin, harmonic_turn);
        harmonic_turn = zm_mul(harmonic_turn, turn);
    }
}

/* Goertzel's recurrence, for one vector of bins in one channel. */
typedef struct {
    lanes last, before;
} resonator;

static inline void ring(resonator *r, lanes twice_cos, const zm_real *two_samples)
{
    r->before = lanes_fma(twice_cos, r->last, two_samples[0] - r->before);
    r->last = lanes_fma(twice_cos, r->before, two_samples[1] - r->last);
}

static void add_to_bins(zm_spectrum *spectrum, int channel, int first, resonator r)
{
    zm_real last[LANES], before[LANES];
    lanes_out(last) = r.last;
    lanes_out(before) = r.before;
    for (int lane = 0, k = first; lane < LANES; lane++, k++) {
        zm_complex half = spectrum->half_turn[k], *bin = &spectrum->bin[channel][k];
        zm_complex block = {(last[lane] - before[lane]) * half.re, (last[lane] + before[lane]) * half.im};
        *bin = zm_add(zm_mul(*bin, spectrum->block_turn[k]), block);
    }
}

/* Adds a whole block of residuals to the spectrum. Six recurrences at a time hide each other's latency;
 * restarting them every block keeps them accurate near 0 Hz. */
void ON_THIS_PATH(zm_resonate)(zm_workspace *work)
{
    zm_spectrum *spectrum = &work->spectrum;
    for (int k = 0; k < spectrum->count; k += 3 * LANES) {
        const zm_real *twice_cos = spectrum->twice_cos + k;
        lanes a = lanes_in(twice_cos), b = lanes_in(twice_cos + LANES), c = lanes_in(twice_cos + 2 * LANES);
        resonator a1 = {lanes_of(0), lanes_of(0)}, b1 = a1, c1 = a1, a2 = a1, b2 = a1, c2 = a1;
        for (size_t m = 0; m < ZM_BLOCK; m += 2) {
            ring(&a1, a, work->block[0] + m);
            ring(&b1, b, work->block[0] + m);
            ring(&c1, c, work->block[0] + m);
            ring(&a2, a, work->block[1] + m);
            ring(&b2, b, work->block[1] + m);
            ring(&c2, c, work->block[1] + m);
        }
        add_to_bins(spectrum, 0, k, a1);
        add_to_bins(spectrum, 0, k + LANES, b1);
        add_to_bins(spectrum, 0, k + 2 * LANES, c1);
        add_to_bins(spectrum, 1, k, a2);
        add_to_bins(spectrum, 1, k + LANES, b2);
        add_to_bins(spectrum, 1, k + 2 * LANES, c2);
    }
}

/* The inner loops, each over one block of samples. All the time is spent here.
 *
 * A table holds exp(j h w m) for the samples m of a block, and one rotation, `turn` = exp(j w t) at the
 * block's first sample, moves it to any place in the record. So no sine is computed per sample.
 */
#include "zm_lanes.h"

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

void ON_THIS_PATH(zm_watch)(zm_extent extent[2], const zm_real *const samples[2], size_t count)
{
    for (size_t lane = 0; lane < ZM_MAX_LANES; lane += LANES) {
        lanes low1 = lanes_in(extent[0].low + lane), high1 = lanes_in(extent[0].high + lane);
        lanes low2 = lanes_in(extent[1].low + lane), high2 = lanes_in(extent[1].high + lane);
        for (size_t m = 0; m < count; m += ZM_MAX_LANES) {
            lanes y1 = lanes_in(samples[0] + m + lane), y2 = lanes_in(samples[1] + m + lane);
            low1 = lanes_min(low1, y1);
            high1 = lanes_max(high1, y1);
            low2 = lanes_min(low2, y2);
            high2 = lanes_max(high2, y2);
        }
        lanes_out(extent[0].low + lane) = low1;
        lanes_out(extent[0].high + lane) = high1;
        lanes_out(extent[1].low + lane) = low2;
        lanes_out(extent[1].high + lane) = high2;
    }
}

/* Leaves the residuals in work->block, padded with 0, and adds their sums and products to work->sums. */
void ON_THIS_PATH(zm_subtract)(zm_workspace *work, const zm_real *const samples[2], size_t count,
                               zm_complex turn)
{
    const zm_model *model = &work->model;
    const zm_real *in1 = samples[0], *in2 = samples[1], *ahead = work->ahead[0];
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
            zm_prefetch(ahead + m);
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

ZM_INLINE void correlate(correlation *sum, lanes e, lanes c, lanes s)
{
    sum->cos = lanes_fma(e, c, sum->cos);
    sum->sin = lanes_fma(e, s, sum->sin);
}

ZM_INLINE void add_turned(zm_complex *total, lanes cos_sum, lanes sin_sum, zm_complex turn)
{
    *total = zm_add(*total, zm_conj(zm_mul((zm_complex){lanes_sum(cos_sum), lanes_sum(sin_sum)}, turn)));
}

/* Projects the residuals on each harmonic; with the `time` of the block's first sample, their moments too. */
void ON_THIS_PATH(zm_project)(zm_workspace *work, size_t count, zm_complex turn, const zm_real *time)
{
    const zm_real *e1 = work->block[0], *e2 = work->block[1], *ahead = work->ahead[1];
    zm_complex harmonic_turn = turn;
    for (int h = 1; h <= work->model.harmonics; h++) {
        const zm_table *table = &work->table[h - 1];
        correlation sum1 = {lanes_of(0), lanes_of(0)}, sum2 = sum1;
        size_t m = 0;
        if (ZM_IS_GENERAL && time) {
            /* A sum of running sums weights each sample by its distance from the end, for free. */
            correlation ramp1 = sum1, ramp2 = sum1;
            for (; m < count; m += LANES) {
                lanes c = lanes_in(table->cos + m), s = lanes_in(table->sin + m);
                zm_prefetch(ahead + m);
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
                zm_prefetch(ahead + m);
                correlate(&sum1, lanes_in(e1 + m), c, s);
                correlate(&sum2, lanes_in(e2 + m), c, s);
            }
        }
        add_turned(&work->sums.projection[0][h], sum1.cos, sum1.sin, harmonic_turn);
        add_turned(&work->sums.projection[1][h], sum2.cos, sum2.sin, harmonic_turn);
        harmonic_turn = zm_mul(harmonic_turn, turn);
    }
}

/* At a time: enough to hide each other's latency, and few enough to stay in registers. */
#define RESONATORS 5

/* Adds a whole block of one channel's residuals to the spectrum, by Goertzel's recurrence. Restarting it
 * every block keeps it accurate near 0 Hz. */
void ON_THIS_PATH(zm_resonate)(zm_spectrum *spectrum, int channel, const zm_real *e)
{
    for (int first = 0; first < spectrum->count; first += RESONATORS * LANES) {
        const zm_real *twice_cos = spectrum->twice_cos + first;
        lanes last[RESONATORS], before[RESONATORS];
        UNROLLED for (int r = 0; r < RESONATORS; r++) last[r] = before[r] = lanes_of(0);
        for (size_t m = 0; m < ZM_BLOCK; m += 2) {
            UNROLLED for (int r = 0; r < RESONATORS; r++) before[r] =
                lanes_fma(lanes_in(twice_cos + r * LANES), last[r], e[m] - before[r]);
            UNROLLED for (int r = 0; r < RESONATORS; r++) last[r] =
                lanes_fma(lanes_in(twice_cos + r * LANES), before[r], e[m + 1] - last[r]);
        }
        lanes difference[RESONATORS], sum[RESONATORS];
        UNROLLED for (int r = 0; r < RESONATORS; r++)
        {
            difference[r] = last[r] - before[r];
            sum[r] = last[r] + before[r];
        }
        for (int r = 0; r < RESONATORS; r++) {
            int k = first + r * LANES;
            zm_real *re = spectrum->bin[channel].re + k, *im = spectrum->bin[channel].im + k;
            lanes c = lanes_in(spectrum->block_turn.re + k), s = lanes_in(spectrum->block_turn.im + k);
            lanes old_re = lanes_in(re), old_im = lanes_in(im);
            lanes_out(re) = old_re * c - old_im * s + difference[r] * lanes_in(spectrum->half_turn.re + k);
            lanes_out(im) = old_re * s + old_im * c + sum[r] * lanes_in(spectrum->half_turn.im + k);
        }
    }
}

/* The density of the noise at the tone, which is all of it that moves a phasor.
 *
 * It is read from the residuals' spectrum in the nearest bins. Their plain mean would be wrong on a slope,
 * above all near 0 Hz where all neighbours lie on one side. So they are fitted, by maximum likelihood, with
 * the spectrum of first-order noise, level / (tilt sin^2(w/2) + cos^2(w/2)), which spans flat to 1/f^2.
 */
#include "zm_internal.h"

#define FEWEST_BINS 6
#define TILT_BISECTIONS 10

/* Bins lie a whole number of bins from the tone, where the tone itself does not leak. */
static void choose_bins(zm_spectrum *spectrum, zm_turns step, size_t count, int *lowest)
{
    zm_real cycles = zm_turns_to_real(step) * (zm_real)count;
    /* Nearer than half a bin to 0 or to half the sample rate, a bin is not independent of its own image. */
    int room_below = (int)zm_max(cycles - ZM_REAL(0.5), 0);
    int room_above = (int)zm_max((zm_real)count / 2 - cycles - ZM_REAL(0.5), 0);
    spectrum->count = room_below + room_above < ZM_NOISE_BINS ? room_below + room_above : ZM_NOISE_BINS;
    int below = room_below < spectrum->count / 2 ? room_below : spectrum->count / 2;
    if (spectrum->count - below > room_above)
        below = spectrum->count - room_above;
    *lowest = -below;
}

static int bin_offset(int lowest, int k)
{
    return lowest + k < 0 ? lowest + k : lowest + k + 1;
}

/* Fitting the offset and the harmonics takes the noise out of the bins around them, by a sinc^2 each. */
static void find_kept_shares(zm_workspace *work, size_t count, int lowest)
{
    zm_spectrum *spectrum = &work->spectrum;
    for (int h = -work->model.harmonics; h <= work->model.harmonics; h++) {
        zm_turns half_distance = work->model.half_step * (zm_turns)(h - 1);
        zm_real position = zm_turns_to_real(2 * half_distance) * (zm_real)count;
        if (h == 1 || zm_abs(position) > 2 * ZM_NOISE_BINS)
            continue;
        zm_real ripple = zm_cis(half_distance * count).im / ZM_PI;
        for (int k = 0; k < spectrum->count; k++) {
            zm_real distance = position - (zm_real)bin_offset(lowest, k);
            zm_real sinc = zm_abs(distance) < ZM_REAL(0.01) ? 1 : ripple / distance;
            spectrum->kept[k] = zm_max(spectrum->kept[k] - sinc * sinc, 0);
        }
    }
}

/* Leaves spectrum.count at 0 if the record is too short to have a spectrum worth the name. */
void zm_measure_spectrum(zm_workspace *work, const zm_view *record)
{
    zm_spectrum *spectrum = &work->spectrum;
    int lowest;
    choose_bins(spectrum, 2 * work->model.half_step, record->count, &lowest);
    zm_turns half_bin = zm_turns_from_real(1 / (2 * (zm_real)record->count));
    for (int k = 0; k < ZM_NOISE_BINS; k++) {
        zm_turns half_step = work->model.half_step + half_bin * (zm_turns)bin_offset(lowest, k);
        zm_complex half = spectrum->half_turn[k] = zm_cis(half_step);
        spectrum->twice_cos[k] = 2 - 4 * half.im * half.im;
        spectrum->block_turn[k] = zm_cis(2 * ZM_BLOCK * half_step);
        spectrum->bin[0][k] = spectrum->bin[1][k] = (zm_complex){0, 0};
        spectrum->kept[k] = 1;
    }
    find_kept_shares(work, record->count, lowest);

    zm_real kept = 0;
    for (int k = 0; k < spectrum->count; k++)
        kept += spectrum->kept[k];
    if (kept < FEWEST_BINS)
        spectrum->count = 0;
    else
        zm_pass(work, record, ZM_PASS_SPECTRUM);
}

/* The reciprocal of the fitted spectrum's shape, at the frequency with this exp(j w / 2). */
static zm_real whitening(zm_complex half_turn, zm_real tilt)
{
    return tilt * half_turn.im * half_turn.im + half_turn.re * half_turn.re;
}

/* Bisects the tilt's exponent on the sign of the likelihood's derivative. */
static zm_real likeliest_tilt(const zm_spectrum *spectrum, zm_real kept, zm_real sin_power, zm_real cos_power)
{
    zm_real tilt = 1, factor = ZM_REAL(4294967296.0);
    for (int round = 0; round < TILT_BISECTIONS; round++, factor = zm_sqrt(factor)) {
        /* The share of the sine term over that of the cosine term: as the shape expects it, and as seen. */
        zm_real expected_sin = 0, expected_cos = 0;
        for (int k = 0; k < spectrum->count; k++) {
            zm_complex half = spectrum->half_turn[k];
            zm_real density = spectrum->kept[k] / (kept * whitening(half, tilt));
            expected_sin += density * half.im * half.im;
            expected_cos += density * half.re * half.re;
        }
        tilt = expected_sin * cos_power > sin_power * expected_cos ? tilt * factor : tilt / factor;
    }
    return tilt;
}

/* The noise in weights[0] U1 + weights[1] U2. Combining the channels bin by bin keeps what they share, with
 * its phase. `mean_power` is a bin's expected power if that noise were white. */
zm_noise_level zm_noise_at_tone(zm_workspace *work, const zm_complex weights[2], zm_real mean_power)
{
    const zm_spectrum *spectrum = &work->spectrum;
    zm_real kept = 0, sin_power = 0, cos_power = 0;
    for (int k = 0; k < spectrum->count; k++) {
        zm_complex half = spectrum->half_turn[k];
        zm_complex bin =
            zm_add(zm_mul(weights[0], spectrum->bin[0][k]), zm_mul(weights[1], spectrum->bin[1][k]));
        zm_real power = zm_norm(bin) / mean_power;
        kept += spectrum->kept[k];
        sin_power += power * half.im * half.im;
        cos_power += power * half.re * half.re;
    }
    zm_real tilt = likeliest_tilt(spectrum, kept, sin_power, cos_power);
    zm_complex tone = zm_cis(work->model.half_step);
    zm_real at_tone = whitening(tone, tilt);

    /* As in any regression, the fit is least certain far from the mean of its bins. */
    zm_real mean = 0, mean_square = 0;
    for (int k = 0; k < spectrum->count; k++) {
        zm_complex half = spectrum->half_turn[k];
        zm_real distance = zm_mul(half, tone).im * zm_mul(half, zm_conj(tone)).im;
        zm_real lever = distance * (at_tone / whitening(half, tilt));
        mean += spectrum->kept[k] * lever / kept;
        mean_square += spectrum->kept[k] * lever * lever / kept;
    }
    zm_real effective_bins = kept * (1 - mean * mean / mean_square);
    return (zm_noise_level){(tilt * sin_power + cos_power) / (kept * at_tone), zm_max(2 * effective_bins, 2)};
}

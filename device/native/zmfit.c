/* The native module `zmfit`: the C kernel, for stock MicroPython.
 *
 * fit(samples, cycles_per_sample, fixed, harmonics, skew_samples, low, high, out) returns a zm_status.
 * `samples` is an array('H') of interleaved codes, and `out` an array('f') that receives a report_t. To spare
 * the heap it is built with ZM_FIXED_ONLY, so `fixed` must be true and `low` below `high`.
 */
#include "py/dynruntime.h"
#include "zm_fit.h"

typedef struct {
    zm_complex ratio;
    zm_covariance ratio_cov;
    zm_complex inverse;
    zm_covariance inverse_cov;
    float dof, cycles_per_sample, amplitudes[2], warnings, spare;
} report_t;

enum { SAMPLES, CYCLES_PER_SAMPLE, FIXED, HARMONICS, SKEW, LOW, HIGH, OUT, ARGUMENT_COUNT };

/* The compiler calls this to clear a struct, and the .mpy linker has no C library. */
__attribute__((used)) void *memset(void *start, int byte, size_t size)
{
    for (unsigned char *at = start; size > 0; size--)
        *at++ = (unsigned char)byte;
    return start;
}

static float magnitude(zm_complex z)
{
    return __builtin_sqrtf(z.re * z.re + z.im * z.im);
}

static void fill(report_t *report, const zm_result *result)
{
    report->ratio = result->ratio;
    report->ratio_cov = result->ratio_cov;
    report->inverse = result->inverse;
    report->inverse_cov = result->inverse_cov;
    report->dof = result->dof;
    report->cycles_per_sample = result->cycles_per_sample;
    for (int i = 0; i < 2; i++)
        report->amplitudes[i] = magnitude(result->channels[i].phasor);
    report->warnings = (float)result->warnings;
}

static mp_obj_t fit(size_t count, const mp_obj_t *arguments)
{
    mp_buffer_info_t samples, out;
    mp_get_buffer_raise(arguments[SAMPLES], &samples, MP_BUFFER_READ);
    mp_get_buffer_raise(arguments[OUT], &out, MP_BUFFER_WRITE);
    float cycles = mp_obj_get_float_to_f(arguments[CYCLES_PER_SAMPLE]);
    if (samples.typecode != 'H' || out.typecode != 'f' || out.len < sizeof(report_t) ||
        !(cycles > 0 && cycles < 0.5f))
        return MP_OBJ_NEW_SMALL_INT(ZM_BAD_ARGUMENT);

    const uint16_t *codes = samples.buf;
    float low = mp_obj_get_float_to_f(arguments[LOW]), high = mp_obj_get_float_to_f(arguments[HIGH]);
    zm_channel channels[2] = {{codes, ZM_UINT16, 2, low, high}, {codes + 1, ZM_UINT16, 2, low, high}};
    zm_options options = {
        .frequency = zm_turns_from_real(cycles),
        .fixed_frequency = mp_obj_is_true(arguments[FIXED]),
        .harmonics = mp_obj_get_int(arguments[HARMONICS]),
        .noise = ZM_NOISE_LOCAL,
        .skew = mp_obj_get_float_to_f(arguments[SKEW]),
    };

    /* On the stack: a pyboard has more of that to spare than of heap. */
    zm_workspace work;
    zm_result result;
    zm_status status = zm_fit_pair(&work, channels, samples.len / (2 * sizeof *codes), &options, &result);
    if (status == ZM_OK)
        fill(out.buf, &result);
    return MP_OBJ_NEW_SMALL_INT(status);
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(fit_obj, ARGUMENT_COUNT, ARGUMENT_COUNT, fit);

__attribute__((used)) mp_obj_t mpy_init(mp_obj_fun_bc_t *self, size_t count, size_t keywords,
                                        mp_obj_t *arguments)
{
    MP_DYNRUNTIME_INIT_ENTRY
    mp_store_global(MP_QSTR_fit, MP_OBJ_FROM_PTR(&fit_obj));
    MP_DYNRUNTIME_INIT_EXIT
}

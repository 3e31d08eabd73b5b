/* The kernel on a microcontroller: three ways from interleaved ADC codes to the ratio U2/U1.
 *
 * The codes are synthetic. They are also written to capture.csv, for `zmeter fit` to check the answers.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "zm_fit.h"

#define PAIRS 1024
#define DMA_PAIRS 64
#define TONE_HZ 1000
#define RATE_HZ 48000
#define TOP_CODE 4095

static uint16_t codes[PAIRS][2];
static zm_workspace work;
static zm_stream stream;

static void acquire(void)
{
    for (int n = 0; n < PAIRS; n++) {
        double angle = 2 * M_PI * TONE_HZ * n / RATE_HZ;
        codes[n][0] = (uint16_t)(2048 + 1800 * cos(angle) + rand() % 5);
        codes[n][1] = (uint16_t)(2048 + 900 * cos(angle - M_PI / 3) + rand() % 5);
    }
}

static void save(const char *name)
{
    FILE *file = fopen(name, "w");
    if (!file)
        exit(EXIT_FAILURE);
    fputs("u1,u2\n", file);
    for (int n = 0; n < PAIRS; n++)
        fprintf(file, "%d,%d\n", codes[n][0], codes[n][1]);
    fclose(file);
}

static zm_status fit_record(const zm_options *options, zm_result *result)
{
    zm_channel channels[2] = {
        {.samples = &codes[0][0], .format = ZM_UINT16, .stride = 2, .low = 0, .high = TOP_CODE},
        {.samples = &codes[0][1], .format = ZM_UINT16, .stride = 2, .low = 0, .high = TOP_CODE},
    };
    return zm_fit_pair(&work, channels, PAIRS, options, result);
}

/* Block by block, as from a DMA interrupt: the record is never in memory whole. */
static zm_status fit_blocks(const zm_options *options, zm_result *result)
{
    zm_status status = zm_stream_start(&stream, ZM_UINT16, 0, TOP_CODE, options);
    for (int n = 0; n < PAIRS && status == ZM_OK; n += DMA_PAIRS)
        status = zm_stream_push(&stream, codes[n], DMA_PAIRS);
    return status == ZM_OK ? zm_stream_result(&stream, result) : status;
}

static void show(const char *name, zm_status status, const zm_result *result)
{
    if (status != ZM_OK) {
        printf("%s: error %d\n", name, status);
        exit(EXIT_FAILURE);
    }
    printf("%-6s  re %.8f  im %.8f  u(re) %.3e  u(im) %.3e  warnings %u\n", name, result->ratio.re,
           result->ratio.im, sqrtf(result->ratio_cov.rr), sqrtf(result->ratio_cov.ii), result->warnings);
}

int main(void)
{
    acquire();
    save("capture.csv");

    zm_result result;
    zm_options options = {
        .frequency = zm_turns_from_fraction(TONE_HZ, RATE_HZ),
        .fixed_frequency = true,
        .harmonics = 1,
        .noise = ZM_NOISE_WHITE,
    };
    show("fixed", fit_record(&options, &result), &result);
    show("blocks", fit_blocks(&options, &result), &result);

    options.fixed_frequency = false;
    options.frequency = zm_turns_from_fraction(TONE_HZ + 5, RATE_HZ); /* now only a starting value */
    show("free", fit_record(&options, &result), &result);
    return EXIT_SUCCESS;
}

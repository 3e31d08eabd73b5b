/* Fits interleaved uint16 pairs from standard input. Usage: fit_codes search|fixed|stream CYCLES SAMPLES
 * ORDER */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "zm_fit.h"

#define MOST_PAIRS 65536

static uint16_t codes[MOST_PAIRS][2];
static float buffer[3 * MOST_PAIRS];
static zm_workspace work;
static zm_stream stream;

int main(int argc, char **argv)
{
    if (argc != 5)
        return 2;
    size_t count = fread(codes, sizeof codes[0], MOST_PAIRS, stdin);
    zm_channel channels[2] = {{&codes[0][0], ZM_UINT16, 2, 0, 0}, {&codes[0][1], ZM_UINT16, 2, 0, 0}};
    zm_options options = {.harmonics = atoi(argv[4]), .fixed_frequency = strcmp(argv[1], "search") != 0};
    if (options.fixed_frequency)
        options.frequency = zm_turns_from_fraction((uint32_t)atol(argv[2]), (uint32_t)atol(argv[3]));

    zm_result result;
    zm_status status;
    if (strcmp(argv[1], "stream") == 0) {
        options.noise = ZM_NOISE_WHITE;
        if ((status = zm_stream_start(&stream, ZM_UINT16, 0, 0, &options)) == ZM_OK &&
            (status = zm_stream_push(&stream, codes, count)) == ZM_OK)
            status = zm_stream_result(&stream, &result);
    } else if (options.fixed_frequency) {
        status = zm_fit_pair(&work, channels, count, &options, &result);
    } else {
        status = zm_search_pair(&work, channels, count, &options, buffer, &result);
    }
    if (status == ZM_OK)
        printf("%.9g %.9g %.9g %.9g\n", (double)result.ratio.re, (double)result.ratio.im,
               (double)result.ratio_cov.rr, (double)result.channels[0].residual_rms);
    return (int)status;
}

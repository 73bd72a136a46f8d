/* Plays calls from standard input, and writes each report with a letter before it.
 *
 * A call is a mark, or 0 for samples; a count; and the samples. Each block is allocated at just
 * its size, so that the sanitizer sees a read beyond it.
 */
#include <stdio.h>
#include <stdlib.h>

#include "patchsqi.h"

#ifdef PATCHSQI_RAW_RATE_HZ
typedef int32_t sample;
#define PUSH patchsqi_push_raw
#else
typedef uint16_t sample;
#define PUSH patchsqi_push
#endif

static patchsqi_state state;

static void put(int letter, const void *report, size_t size)
{
    putchar(letter);
    fwrite(report, size, 1, stdout);
}

static void put_reports(void)
{
    patchsqi_second_report second;
    patchsqi_minute_report minute;
    while (patchsqi_read_second(&state, &second))
        put('s', &second, sizeof second);
    while (patchsqi_read_minute(&state, &minute))
        put('m', &minute, sizeof minute);
}

int main(void)
{
    uint32_t call[2], classes[2] = {0, 0};
    patchsqi_init(&state);
    while (fread(call, sizeof call, 1, stdin)) {
        uint32_t mark = call[0], count = call[1], done = 0;
        size_t size = mark ? 1 : count * PATCHSQI_CHANNELS * sizeof(sample);
        sample *block = (sample *)malloc(size);
        if (!mark && !fread(block, size, 1, stdin))
            return 1;
        while (done < count) {
            done += mark == PATCHSQI_MISSING_MARK ? patchsqi_gap(&state, count - done)
                    : mark ? patchsqi_lead_off(&state, count - done)
                           : PUSH(&state, block + done * PATCHSQI_CHANNELS, count - done);
            put_reports();
        }
        free(block);
    }
    patchsqi_finish(&state);
    put_reports();
    classes[0] = patchsqi_class(&state);
#ifdef WITH_VERDICT
    classes[1] = patchsqi_verdict(&state);
#endif
    put('c', classes, sizeof classes);
    return 0;
}

/* Saadi's three features as one would write them from the paper: a sample at a time, for two
 * channels. It is the yardstick of benchmarks/firmware.py, and knows nothing of gaps or profiles. */
#include <stdint.h>

#define CHANNELS 2
#define WINDOW 1024 /* two seconds */
#define WINDOWS 30

typedef struct {
    uint32_t saturated, magnitude, peaks, twice_scale;
} minute;

typedef struct {
    minute last, running;
    uint32_t top, filled, windows, seen;
    uint32_t maxima[WINDOWS];
    int32_t recent[7];
} channel;

static uint32_t twice_median(uint32_t *values)
{
    for (int i = 1; i < WINDOWS; i++) {
        uint32_t value = values[i];
        int j = i;
        for (; j > 0 && values[j - 1] > value; j--)
            values[j] = values[j - 1];
        values[j] = value;
    }
    return values[WINDOWS / 2 - 1] + values[WINDOWS / 2];
}

static void take(channel *c, uint16_t count)
{
    int32_t x = count - 2048, *r = c->recent;
    uint32_t size = (uint32_t)(x < 0 ? -x : x);

    if (count == 0 || count == 4095)
        c->running.saturated++;

    r[0] = r[1], r[1] = r[2], r[2] = r[3], r[3] = r[4], r[4] = r[5], r[5] = r[6], r[6] = x;
    if (c->seen < 6)
        c->seen++;
    else if (r[3] > r[2] && r[3] > r[4] && r[3] > r[1] && r[3] > r[5] && r[3] > r[0] && r[3] > r[6])
        c->running.peaks++;

    c->running.magnitude += size;
    if (size > c->top)
        c->top = size;
    if (++c->filled < WINDOW)
        return;
    c->maxima[c->windows++] = c->top;
    c->top = c->filled = 0;
    if (c->windows < WINDOWS)
        return;
    c->running.twice_scale = twice_median(c->maxima);
    c->last = c->running;
    c->running.saturated = c->running.magnitude = c->running.peaks = c->windows = 0;
}

void plain_push(channel *channels, const uint16_t *samples, uint32_t count)
{
    for (uint32_t n = 0; n < count; n++)
        for (int c = 0; c < CHANNELS; c++)
            take(&channels[c], *samples++);
}

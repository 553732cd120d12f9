#include "rlnc.h"

/* Zero is given a logarithm so large that any sum with it lands on zeros, which spares a test per byte. */
#define LOG_OF_ZERO 510u

static uint16_t log256[256];
static uint8_t exp256[LOG_OF_ZERO + 255];
static uint8_t product16[16][16];

void rlnc_make_tables(void)
{
    uint32_t power = 1;
    for (uint16_t log = 0; log < 255; log++) {
        exp256[log] = exp256[log + 255] = (uint8_t)power;
        log256[power] = log;
        power = power << 1 ^ (power & 0x80u ? 0x11Du : 0);
    }
    log256[0] = LOG_OF_ZERO;

    for (uint32_t a = 0; a < 16; a++) {
        for (uint32_t b = 1; b < 16; b++) {
            uint32_t half = product16[a][b / 2]; /* a * b = x * (a * (b >> 1)) + a * (b & 1) */
            product16[a][b] = (uint8_t)(half << 1 ^ (half & 8u ? 0x13u : 0) ^ (b & 1u ? a : 0));
        }
    }
}

static uint32_t inverse(uint32_t bits, uint32_t value)
{
    if (bits == 8)
        return exp256[255 - log256[value]];
    uint32_t candidate = 1; /* GF(2) is a subfield of GF(16) */
    while (product16[value][candidate] != 1)
        candidate++;
    return candidate;
}

void rlnc_clear(uint32_t *row, uint32_t row_bytes)
{
    for (uint32_t *end = row + WORDS(row_bytes); row != end;)
        *row++ = 0;
}

void rlnc_add(uint32_t bits, uint32_t *out, uint32_t factor, const uint32_t *row, uint32_t row_bytes)
{
    uint8_t *to = (uint8_t *)out;
    const uint8_t *from = (const uint8_t *)row;
    if (factor == 0)
        return;
    if (factor == 1) {
        for (uint32_t at = 0; at != WORDS(row_bytes); at++)
            out[at] ^= row[at];
    } else if (bits == 8) {
        const uint8_t *times = exp256 + log256[factor];
        for (uint32_t at = 0; at != row_bytes; at++)
            to[at] ^= times[log256[from[at]]];
    } else {
        const uint8_t *times = product16[factor];
        for (uint32_t at = 0; at != row_bytes; at++)
            to[at] ^= (uint8_t)(times[from[at] & 15] | times[from[at] >> 4] << 4);
    }
}

void rlnc_combine(uint32_t bits, uint32_t *out, const uint8_t *factors, const uint32_t *rows, uint32_t count,
                  uint32_t row_bytes)
{
    rlnc_clear(out, row_bytes);
    for (uint32_t index = 0; index < count; index++, rows += WORDS(row_bytes))
        rlnc_add(bits, out, rlnc_symbol(bits, factors, index), rows, row_bytes);
}

static uint32_t first_nonzero(const rlnc_span *span, const uint32_t *vector)
{
    uint32_t index = 0;
    while (index < span->n && !rlnc_symbol(span->bits, vector, index))
        index++;
    return index;
}

bool rlnc_reduce(const rlnc_span *span, uint32_t *vector)
{
    uint32_t size = rlnc_packed_bytes(span->bits, span->n);
    for (uint32_t index = 0; index < span->rank; index++) {
        uint32_t factor = rlnc_symbol(span->bits, vector, span->pivots[index]);
        rlnc_add(span->bits, vector, factor, span->vectors + index * WORDS(size), size);
    }
    return first_nonzero(span, vector) < span->n;
}

void rlnc_extend(rlnc_span *span, const uint32_t *vector)
{
    uint32_t size = rlnc_packed_bytes(span->bits, span->n);
    uint32_t *added = span->vectors + span->rank * WORDS(size);
    uint32_t pivot = span->pivots[span->rank++] = first_nonzero(span, vector);
    rlnc_clear(added, size);
    rlnc_add(span->bits, added, inverse(span->bits, rlnc_symbol(span->bits, vector, pivot)), vector, size);
}

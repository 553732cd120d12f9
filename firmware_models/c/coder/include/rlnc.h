/* Linear algebra on rows of packed symbols in GF(2), GF(16) and GF(256), as in docs/packets.md.
 *
 * A field is named by the bits of a symbol. Rows start on a word and are padded to whole words; what the
 * padding holds is of no account.
 */
#ifndef RLNC_H
#define RLNC_H

#include <stdbool.h>
#include <stdint.h>

#define RLNC_FIELDS (1u | 4u | 8u)
#define WORDS(bytes) (((bytes) + 3u) / 4u)

static inline uint32_t rlnc_packed_bytes(uint32_t bits, uint32_t symbols)
{
    return (symbols * bits + 7) / 8;
}

static inline uint32_t rlnc_symbol(uint32_t bits, const void *packed, uint32_t index)
{
    return (uint32_t)((const uint8_t *)packed)[index * bits / 8] >> index * bits % 8 & ((1u << bits) - 1);
}

void rlnc_make_tables(void);
void rlnc_clear(uint32_t *row, uint32_t row_bytes);

/* out += factor * row */
void rlnc_add(uint32_t bits, uint32_t *out, uint32_t factor, const uint32_t *row, uint32_t row_bytes);

/* out = the sum of factors[i] * rows[i] */
void rlnc_combine(uint32_t bits, uint32_t *out, const uint8_t *factors, const uint32_t *rows, uint32_t count,
                  uint32_t row_bytes);

/* The space spanned by coefficient vectors, in echelon form: each vector is 1 at its own pivot, and 0 at
 * the pivots of those before it. */
typedef struct {
    uint32_t bits, n, rank;
    uint32_t *vectors, *pivots;
} rlnc_span;

/* Takes the span out of `vector`. Returns true if something is left: the vector was innovative. */
bool rlnc_reduce(const rlnc_span *span, uint32_t *vector);

/* Adds what rlnc_reduce left of an innovative vector. */
void rlnc_extend(rlnc_span *span, const uint32_t *vector);

#endif

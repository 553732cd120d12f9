/* The layer under rlnc.h: random streams, and linear algebra on rows of packed symbols. It checks no argument.
 *
 * A field is named here by the bits of a symbol. Rows start on a word and are padded to whole words; what the
 * padding holds is of no account.
 */
#ifndef RLNC_ROWS_H
#define RLNC_ROWS_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define RLNC_FIELDS (1u | 4u | 8u)
#define RLNC_WORDS(bytes) (((bytes) + UINT32_C(3)) / 4u)

static inline uint32_t rlnc_packed_bytes(uint32_t bits, uint32_t symbols)
{
    return (symbols * bits + 7) / 8;
}

/* SplitMix64 (Steele, Lea and Flood, 2014), draw for draw as in the emulator. It starts as the seed. */
typedef uint64_t rlnc_random;

/* `count` uniform bits, packed from the lowest bit on; spare bits are 0. */
void rlnc_random_bits(rlnc_random *random, uint8_t *out, uint32_t count);
uint32_t rlnc_random_below(rlnc_random *random, uint32_t limit);

/* out = the sum of factors[i] * rows[i]. `out` may be the last of the rows. */
void rlnc_combine(uint32_t bits, uint32_t *out, const uint8_t *factors, const uint32_t *rows, uint32_t count,
                  uint32_t row_bytes);

/* The space spanned by coefficient vectors, in echelon form: each vector is 0 before its own pivot, 1 at it, and
 * 0 at the pivots of the vectors before it. */
typedef struct {
    uint32_t bits, n, rank, words;
    uint32_t *vectors, *pivots;
} rlnc_span;

#ifdef __cplusplus
}
#endif

#endif

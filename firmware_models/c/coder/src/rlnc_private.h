/* What the library's files share. */
#ifndef RLNC_PRIVATE_H
#define RLNC_PRIVATE_H

#include "rlnc.h"

/* For a function that is fast only once its constant arguments are folded in. */
#ifdef __GNUC__
#define RLNC_INLINE static inline __attribute__((always_inline))
#else
#define RLNC_INLINE static inline
#endif

/* ---- Symbols ---- */

RLNC_INLINE uint32_t rlnc_symbol(uint32_t bits, const void *packed, uint32_t index)
{
    return (uint32_t)((const uint8_t *)packed)[index * bits / 8] >> index * bits % 8 & ((1u << bits) - 1);
}

/* Where the symbol was 0. */
RLNC_INLINE void rlnc_set_symbol(uint32_t bits, void *packed, uint32_t index, uint32_t value)
{
    ((uint8_t *)packed)[index * bits / 8] |= (uint8_t)(value << index * bits % 8);
}

/* The lowest bit of each symbol in a word, and the reducing polynomial without its highest term. */
#define RLNC_ONES(bits) ((bits) == 8 ? UINT32_C(0x01010101) : UINT32_C(0x11111111))
#define RLNC_REDUCER(bits) ((bits) == 8 ? 0x1Du : 0x3u)

uint64_t rlnc_random_word(rlnc_random *random);

/* ---- Rows ---- */

void rlnc_clear(uint32_t *row, uint32_t words);
void rlnc_copy(void *to, const void *from, uint32_t size);

/* out += factor * row */
void rlnc_add(uint32_t bits, uint32_t *out, uint32_t factor, const uint32_t *row, uint32_t words);
uint32_t rlnc_inverse(uint32_t bits, uint32_t value);

/* As rlnc_combine, but out += that sum. */
void rlnc_add_combination(uint32_t bits, uint32_t *out, const uint8_t *factors, const uint32_t *rows,
                          uint32_t count, uint32_t row_bytes);

/* ---- Spans ---- */

/* Lays out room for so many vectors, and returns the place after it. */
uint32_t *rlnc_span_init(rlnc_span *span, const rlnc_state *state, uint32_t capacity, uint32_t *memory);

/* Takes the span out of `vector`, and returns the pivot of what is left, or n if nothing is. `factors`, if given,
 * holds zeros, and gets how much of each vector was taken. */
uint32_t rlnc_reduce(const rlnc_span *span, uint32_t *vector, uint32_t *factors);

/* Adds what rlnc_reduce left, scaled to 1 at its pivot, and returns that scale. */
uint32_t rlnc_extend(rlnc_span *span, const uint32_t *vector, uint32_t pivot);

/* ---- Packets ---- */

/* Leaves n at 0 unless it returns RLNC_OK. */
rlnc_status rlnc_state_init(rlnc_state *state, const rlnc_format *format);

/* The last step of an init's checks. */
rlnc_status rlnc_check_memory(rlnc_state *state, const uint32_t *memory, size_t words, uint32_t needed_words);

rlnc_status rlnc_parse(const rlnc_state *state, const uint8_t *packet, size_t size, rlnc_header *header);

/* A packet's coefficients, with zeros to the end of their last word. */
void rlnc_read_vector(const rlnc_state *state, uint32_t *vector, const uint8_t *packet);

rlnc_status rlnc_begin(rlnc_state *state, uint16_t flow, uint16_t generation);
rlnc_status rlnc_start_round(rlnc_state *state, uint32_t packets);

/* What follows the header: coefficients, an index or a seed. The values are those of the header's bits. */
typedef enum { RLNC_KIND_CODED, RLNC_KIND_UNCODED, RLNC_KIND_SEEDED } rlnc_kind;
#define RLNC_SEED_BYTES 2u

static inline bool rlnc_uses_seeds(const rlnc_state *state)
{
    return state->rounds && state->vector_bytes > RLNC_SEED_BYTES;
}

void rlnc_expand_seed(const rlnc_state *state, uint8_t *coefficients, uint32_t seed);

/* Writes a header and any index or seed, which is `number`. Returns the place after them. */
uint8_t *rlnc_start_packet(rlnc_state *state, uint8_t *start, rlnc_kind kind, uint32_t number, rlnc_packet *packet);

static inline rlnc_status rlnc_no_packet(rlnc_packet *packet, rlnc_status reason)
{
    packet->bytes = NULL;
    packet->size = 0;
    return reason;
}

#endif

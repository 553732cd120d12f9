/* Gaussian elimination on coefficient vectors, one row operation at a time. */
#include "rlnc_private.h"

void rlnc_clear(uint32_t *row, uint32_t words)
{
    while (words--)
        *row++ = 0;
}

void rlnc_copy(void *to, const void *from, uint32_t size)
{
    uint8_t *out = to;
    const uint8_t *in = from;
#if defined(__GNUC__) && defined(__ARM_FEATURE_UNALIGNED)
    typedef uint32_t any_word __attribute__((aligned(1), may_alias));
    for (; size >= 8; size -= 8, out += 8, in += 8) {
        ((any_word *)out)[0] = ((const any_word *)in)[0];
        ((any_word *)out)[1] = ((const any_word *)in)[1];
    }
#endif
    for (; size >= 4; size -= 4, out += 4, in += 4) {
        out[0] = in[0];
        out[1] = in[1];
        out[2] = in[2];
        out[3] = in[3];
    }
    while (size--)
        *out++ = *in++;
}

RLNC_INLINE uint32_t doubled(uint32_t bits, uint32_t symbol)
{
    return symbol << 1 ^ (symbol >> (bits - 1)) * (1u << bits | RLNC_REDUCER(bits));
}

/* Bit j of a symbol contributes factor * x^j. An integer product puts that in every symbol of a word that has the
 * bit, and no carry passes between symbols. */
RLNC_INLINE void add_multiple(uint32_t bits, uint32_t *out, uint32_t f0, const uint32_t *row, uint32_t words)
{
    const uint32_t ones = RLNC_ONES(bits);
    uint32_t f1 = doubled(bits, f0), f2 = doubled(bits, f1), f3 = doubled(bits, f2), f4 = doubled(bits, f3);
    uint32_t f5 = doubled(bits, f4), f6 = doubled(bits, f5), f7 = doubled(bits, f6);
    while (words--) {
        uint32_t w = *row++;
        uint32_t sum = (w & ones) * f0 ^ (w >> 1 & ones) * f1 ^ (w >> 2 & ones) * f2 ^ (w >> 3 & ones) * f3;
        if (bits == 8)
            sum ^= (w >> 4 & ones) * f4 ^ (w >> 5 & ones) * f5 ^ (w >> 6 & ones) * f6 ^ (w >> 7 & ones) * f7;
        *out++ ^= sum;
    }
}

void rlnc_add(uint32_t bits, uint32_t *out, uint32_t factor, const uint32_t *row, uint32_t words)
{
    if (factor == 1) {
        while (words--)
            *out++ ^= *row++;
    } else if (factor && bits == 8) {
        add_multiple(8, out, factor, row, words);
    } else if (factor) {
        add_multiple(4, out, factor, row, words);
    }
}

/* The binary form of Euclid's algorithm, on polynomials. Throughout, a = value * p and b = value * q. */
uint32_t rlnc_inverse(uint32_t bits, uint32_t value)
{
    const uint32_t polynomial = 1u << bits | RLNC_REDUCER(bits);
    uint32_t a = value, p = 1, b = polynomial, q = 0;
    for (;;) {
        for (; !(a & 1); a >>= 1)
            p = (p ^ (p & 1) * polynomial) >> 1;
        if (a == 1)
            return p;
        uint32_t sum = a ^ b, sum_factor = p ^ q;
        if (a < b) {
            b = a;
            q = p;
        }
        a = sum;
        p = sum_factor;
    }
}

uint32_t *rlnc_span_init(rlnc_span *span, const rlnc_state *state, uint32_t capacity, uint32_t *memory)
{
    span->bits = state->bits;
    span->n = state->n;
    span->rank = 0;
    span->words = RLNC_WORDS(state->vector_bytes);
    span->pivots = memory;
    span->vectors = memory + capacity;
    return span->vectors + capacity * span->words;
}

uint32_t rlnc_reduce(const rlnc_span *span, uint32_t *vector, uint32_t *factors)
{
    const uint32_t bits = span->bits, words = span->words, *held = span->vectors;
    for (uint32_t index = 0; index < span->rank; index++, held += words) {
        uint32_t pivot = span->pivots[index], factor = rlnc_symbol(bits, vector, pivot);
        if (!factor)
            continue;
        uint32_t zeros = pivot * bits / 32;
        rlnc_add(bits, vector + zeros, factor, held + zeros, words - zeros);
        if (factors)
            rlnc_set_symbol(bits, factors, index, factor);
    }
    uint32_t pivot = 0;
    for (const uint32_t *word = vector; pivot < span->n && !*word; word++)
        pivot += bits == 8 ? 4u : bits == 4 ? 8u : 32u;
    while (pivot < span->n && !rlnc_symbol(bits, vector, pivot))
        pivot++;
    return pivot < span->n ? pivot : span->n;
}

uint32_t rlnc_extend(rlnc_span *span, const uint32_t *vector, uint32_t pivot)
{
    uint32_t *added = span->vectors + span->rank * span->words, zeros = pivot * span->bits / 32;
    uint32_t scale = rlnc_inverse(span->bits, rlnc_symbol(span->bits, vector, pivot));
    span->pivots[span->rank++] = pivot;
    rlnc_clear(added, span->words);
    rlnc_add(span->bits, added + zeros, scale, vector + zeros, span->words - zeros);
    return scale;
}

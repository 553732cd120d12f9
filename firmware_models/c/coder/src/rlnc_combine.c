/* A linear combination by Horner's rule, with no table.
 *
 * A factor is a polynomial in x. So the sum of factor * row is (..(S7 x + S6) x + ..) x + S0, where Sj is the XOR
 * of the rows whose factor has bit j. Each row is then only XORed, into half of the sums on average, and the
 * multiplications by x do not grow with the number of rows.
 */
#include "rlnc_private.h"

#define ROWS_AT_ONCE(bits) ((bits) == 8 ? 32u : 64u) /* each takes a byte of stack for each bit */
#define FEWEST_ROWS 4u                               /* fewer are quicker multiplied one by one */

typedef struct {
    uint32_t bits, ones, reducer, stride_bytes;
    bool adds;
    /* For each bit from the highest, the rows whose factor has it, and then END. */
    int8_t lists[8 * (ROWS_AT_ONCE(8) + 1)];
} plan;

#define END (-1)

RLNC_INLINE void list_rows(int8_t *list, uint32_t bits, const uint8_t *factors, uint32_t count)
{
    for (uint32_t bit = 1u << (bits - 1); bit; bit >>= 1) {
        for (int32_t row = (int32_t)count - 1; row >= 0; row--) {
            uint32_t place = (uint32_t)row * bits;
            if (bits == 8 ? factors[row] & bit : (uint32_t)factors[place / 8] >> place % 8 & bit)
                *list++ = (int8_t)row;
        }
        *list++ = END;
    }
}

/* Every symbol of the word at once. */
RLNC_INLINE uint32_t times_x(uint32_t word, uint32_t top_bit, uint32_t ones, uint32_t reducer)
{
    return (word << 1 & ~ones) ^ (word >> top_bit & ones) * reducer;
}

/* 1 to 4 words of the result, which stay in registers throughout. */
RLNC_INLINE void combine_words(const plan *how, uint32_t *out, const uint32_t *rows, uint32_t width)
{
    const int8_t *list = how->lists;
    uint32_t a = 0, b = 0, c = 0, d = 0;
    for (uint32_t left = how->bits;;) {
        for (int32_t index; (index = *list++) >= 0;) {
            const uint32_t *row = (const void *)((const uint8_t *)rows + (uint32_t)index * how->stride_bytes);
            a ^= row[0];
            b ^= width > 1 ? row[1] : 0;
            c ^= width > 2 ? row[2] : 0;
            d ^= width > 3 ? row[3] : 0;
        }
        if (!--left)
            break;
        a = times_x(a, how->bits - 1, how->ones, how->reducer);
        b = times_x(b, how->bits - 1, how->ones, how->reducer);
        c = times_x(c, how->bits - 1, how->ones, how->reducer);
        d = times_x(d, how->bits - 1, how->ones, how->reducer);
    }
    if (how->adds) {
        a ^= out[0];
        b ^= width > 1 ? out[1] : 0;
        c ^= width > 2 ? out[2] : 0;
        d ^= width > 3 ? out[3] : 0;
    }
    out[0] = a;
    if (width > 1)
        out[1] = b;
    if (width > 2)
        out[2] = c;
    if (width > 3)
        out[3] = d;
}

static void by_horner(uint32_t bits, uint32_t *out, const uint8_t *factors, const uint32_t *rows, uint32_t count,
                      uint32_t words, bool adds)
{
    plan how;
    how.bits = bits;
    how.ones = RLNC_ONES(bits);
    how.reducer = RLNC_REDUCER(bits);
    how.stride_bytes = 4 * words;
    /* The last rows go first, so that `out` may be one of them. */
    for (how.adds = adds; count; how.adds = true) {
        uint32_t first = (count - 1) & ~(uint32_t)(ROWS_AT_ONCE(bits) - 1);
        if (bits == 8)
            list_rows(how.lists, 8, factors + first, count - first);
        else
            list_rows(how.lists, bits, factors + first / 8 * bits, count - first);
        count = first;

        const uint32_t *from = rows + first * words;
        uint32_t *to = out, left = words;
        for (; left >= 4; left -= 4, to += 4, from += 4)
            combine_words(&how, to, from, 4);
        if (left == 3)
            combine_words(&how, to, from, 3);
        else if (left == 2)
            combine_words(&how, to, from, 2);
        else if (left == 1)
            combine_words(&how, to, from, 1);
    }
}

void rlnc_add_combination(uint32_t bits, uint32_t *out, const uint8_t *factors, const uint32_t *rows,
                          uint32_t count, uint32_t row_bytes)
{
    uint32_t words = RLNC_WORDS(row_bytes);
    if (count >= FEWEST_ROWS)
        by_horner(bits, out, factors, rows, count, words, true);
    else
        for (uint32_t index = 0; index < count; index++, rows += words)
            rlnc_add(bits, out, rlnc_symbol(bits, factors, index), rows, words);
}

void rlnc_combine(uint32_t bits, uint32_t *out, const uint8_t *factors, const uint32_t *rows, uint32_t count,
                  uint32_t row_bytes)
{
    uint32_t words = RLNC_WORDS(row_bytes);
    if (count >= FEWEST_ROWS) {
        by_horner(bits, out, factors, rows, count, words, false);
        return;
    }
    if (count && out == rows + (count - 1) * words) /* row + (factor + 1) * row = factor * row */
        rlnc_add(bits, out, rlnc_symbol(bits, factors, --count) ^ 1, out, words);
    else
        rlnc_clear(out, words);
    rlnc_add_combination(bits, out, factors, rows, count, row_bytes);
}

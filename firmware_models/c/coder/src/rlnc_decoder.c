/* Decoding in place. Row i is the payload that goes with vector i of the span.
 *
 * The coefficients are eliminated first, so that a useless packet costs no work on its payload, and a useful one a
 * single combination. At full rank, one more combination a row substitutes back. Uncoded packets need neither.
 */
#include "rlnc_private.h"

static uint32_t *row(const rlnc_decoder *decoder, uint32_t index)
{
    return decoder->rows + index * RLNC_WORDS(decoder->state.payload_bytes);
}

rlnc_status rlnc_decoder_init(rlnc_decoder *decoder, const rlnc_format *format, uint32_t *memory, size_t words)
{
    rlnc_state *state = &decoder->state;
    rlnc_status status = rlnc_state_init(state, format);
    if (!status)
        status = rlnc_check_memory(state, memory, words,
                                   RLNC_DECODER_WORDS(format->field, state->n, state->payload_bytes));
    if (status)
        return status;
    decoder->rows = memory;
    decoder->places = row(decoder, state->n);
    decoder->scratch = rlnc_span_init(&decoder->span, state, state->n, decoder->places + state->n);
    decoder->factors = decoder->scratch + decoder->span.words;
    return RLNC_OK;
}

rlnc_status rlnc_decoder_begin(rlnc_decoder *decoder, uint16_t flow, uint16_t generation)
{
    rlnc_status status = rlnc_begin(&decoder->state, flow, generation);
    if (!status)
        decoder->span.rank = 0;
    return status;
}

static bool is_zero(const uint32_t *vector, uint32_t words)
{
    while (words && !vector[words - 1])
        words--;
    return !words;
}

/* Does to the newest row what was done to its vector: adds `factors` of the others, and scales the sum. */
static void eliminate_payload(rlnc_decoder *decoder, uint32_t scale)
{
    const rlnc_span *span = &decoder->span;
    uint32_t newest = span->rank - 1, words = RLNC_WORDS(rlnc_packed_bytes(span->bits, span->rank));
    if (scale == 1 && is_zero(decoder->factors, words))
        return;
    rlnc_set_symbol(span->bits, decoder->factors, newest, 1);
    rlnc_clear(decoder->scratch, words);
    rlnc_add(span->bits, decoder->scratch, scale, decoder->factors, words);
    rlnc_combine(span->bits, row(decoder, newest), (const uint8_t *)decoder->scratch, decoder->rows, span->rank,
                 decoder->state.payload_bytes);
}

/* This spoils the span, which is full and so is not consulted again. */
static void substitute_back(rlnc_decoder *decoder)
{
    const rlnc_span *span = &decoder->span;
    const uint32_t bits = span->bits;
    for (uint32_t index = span->n; index--;) {
        uint32_t *vector = span->vectors + index * span->words, pivot = span->pivots[index];
        decoder->places[pivot] = index;
        ((uint8_t *)vector)[pivot * bits / 8] ^= (uint8_t)(1u << pivot * bits % 8);
        if (is_zero(vector, span->words))
            continue;
        const uint32_t *later_pivots = span->pivots + index + 1, later = span->n - index - 1;
        rlnc_clear(decoder->factors, span->words);
        for (uint32_t at = 0; at < later; at++)
            rlnc_set_symbol(bits, decoder->factors, at, rlnc_symbol(bits, vector, later_pivots[at]));
        rlnc_add_combination(bits, row(decoder, index), (const uint8_t *)decoder->factors, row(decoder, index + 1),
                             later, decoder->state.payload_bytes);
    }
}

rlnc_status rlnc_decoder_take(rlnc_decoder *decoder, const void *packet, size_t size)
{
    const rlnc_state *state = &decoder->state;
    rlnc_span *span = &decoder->span;
    rlnc_header header;
    rlnc_status status = state->begun ? rlnc_parse(state, packet, size, &header) : RLNC_NOT_READY;
    if (status)
        return status;
    if (header.flow != state->flow || header.generation != state->generation)
        return RLNC_OTHER_GENERATION;
    if (span->rank == state->n)
        return RLNC_NOT_INNOVATIVE;
    rlnc_read_vector(state, decoder->scratch, packet);
    rlnc_clear(decoder->factors, span->words);
    uint32_t pivot = rlnc_reduce(span, decoder->scratch, decoder->factors);
    if (pivot == state->n)
        return RLNC_NOT_INNOVATIVE;

    rlnc_copy(row(decoder, span->rank), (const uint8_t *)packet + size - state->payload_bytes, state->payload_bytes);
    eliminate_payload(decoder, rlnc_extend(span, decoder->scratch, pivot));
    if (span->rank == state->n)
        substitute_back(decoder);
    return RLNC_OK;
}

uint32_t rlnc_decoder_lacking(const rlnc_decoder *decoder)
{
    /* Never 0 after a failed init, which a caller could take for success. */
    return decoder->state.n ? decoder->state.n - decoder->span.rank : UINT32_MAX;
}

const uint8_t *rlnc_decoder_payload(const rlnc_decoder *decoder, uint32_t index)
{
    if (rlnc_decoder_lacking(decoder) || index >= decoder->state.n)
        return NULL;
    return (const uint8_t *)row(decoder, decoder->places[index]);
}

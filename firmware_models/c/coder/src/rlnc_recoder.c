/* A row is a packet's coefficients and then its payload, as they came: only the span is eliminated.
 *
 * With room for fewer than n rows, it is the accumulator of Shi, Medard and Lucani, section IV-B.
 */
#include "rlnc_private.h"

static uint32_t *row(const rlnc_recoder *recoder, uint32_t index)
{
    return recoder->rows + index * RLNC_WORDS(recoder->row_bytes);
}

static bool accumulates(const rlnc_recoder *recoder)
{
    return recoder->capacity < recoder->state.n;
}

rlnc_status rlnc_recoder_init(rlnc_recoder *recoder, const rlnc_format *format, uint32_t capacity, uint32_t *memory,
                              size_t words, uint64_t seed)
{
    rlnc_state *state = &recoder->state;
    rlnc_recoder_clear(recoder);
    rlnc_status status = rlnc_state_init(state, capacity && format && capacity <= format->n ? format : NULL);
    if (!status)
        status = rlnc_check_memory(state, memory, words,
                                   RLNC_RECODER_WORDS(format->field, state->n, state->payload_bytes, capacity));
    if (status)
        return status;
    recoder->capacity = capacity;
    recoder->row_bytes = state->vector_bytes + state->payload_bytes;
    recoder->rows = memory;
    recoder->scratch = row(recoder, capacity);
    recoder->indices = row(recoder, capacity + 1);
    recoder->factors = rlnc_span_init(&recoder->span, state, capacity, recoder->indices + capacity);
    recoder->outgoing = recoder->factors + recoder->span.words;
    recoder->random = seed;
    return RLNC_OK;
}

void rlnc_recoder_clear(rlnc_recoder *recoder)
{
    recoder->state.begun = recoder->holds = false;
    recoder->next = recoder->span.rank = 0;
}

uint32_t rlnc_recoder_rank(const rlnc_recoder *recoder)
{
    return recoder->span.rank;
}

rlnc_status rlnc_recoder_start_round(rlnc_recoder *recoder, uint32_t packets)
{
    return rlnc_start_round(&recoder->state, packets);
}

static void read_row(const rlnc_state *state, uint32_t *to, const uint8_t *packet, size_t size)
{
    rlnc_read_vector(state, to, packet);
    rlnc_copy((uint8_t *)to + state->vector_bytes, packet + size - state->payload_bytes, state->payload_bytes);
}

/* Adds the row in `scratch` to every stored row, each time with a new factor. */
static void accumulate(rlnc_recoder *recoder)
{
    const rlnc_state *state = &recoder->state;
    rlnc_span *span = &recoder->span;
    rlnc_random_bits(&recoder->random, (uint8_t *)recoder->factors, recoder->capacity * state->bits);
    for (uint32_t unit = 0; unit < recoder->capacity; unit++)
        rlnc_add(state->bits, row(recoder, unit), rlnc_symbol(state->bits, recoder->factors, unit), recoder->scratch,
                 RLNC_WORDS(recoder->row_bytes));

    span->rank = 0; /* every row has changed, so the span is built anew */
    for (uint32_t unit = 0; unit < recoder->capacity; unit++) {
        recoder->scratch[span->words - 1] = 0;
        rlnc_copy(recoder->scratch, row(recoder, unit), state->vector_bytes);
        uint32_t pivot = rlnc_reduce(span, recoder->scratch, NULL);
        if (pivot < state->n)
            rlnc_extend(span, recoder->scratch, pivot);
    }
}

rlnc_status rlnc_recoder_take(rlnc_recoder *recoder, const void *packet, size_t size)
{
    rlnc_state *state = &recoder->state;
    rlnc_span *span = &recoder->span;
    rlnc_header header;
    rlnc_status status = state->n ? rlnc_parse(state, packet, size, &header) : RLNC_NOT_READY;
    if (status)
        return status;
    if (!state->begun || header.flow != state->flow || header.generation != state->generation) {
        rlnc_recoder_clear(recoder);
        rlnc_begin(state, header.flow, header.generation);
        if (accumulates(recoder))
            rlnc_clear(recoder->rows, recoder->capacity * RLNC_WORDS(recoder->row_bytes));
    }
    if (span->rank == state->n)
        return RLNC_NOT_INNOVATIVE;
    rlnc_read_vector(state, recoder->scratch, packet);
    uint32_t pivot = rlnc_reduce(span, recoder->scratch, NULL);
    if (pivot == state->n)
        return RLNC_NOT_INNOVATIVE;

    recoder->holds = true;
    if (accumulates(recoder)) {
        read_row(state, recoder->scratch, packet, size);
        accumulate(recoder);
    } else {
        read_row(state, row(recoder, span->rank), packet, size);
        recoder->indices[span->rank] = header.index;
        rlnc_extend(span, recoder->scratch, pivot);
    }
    return RLNC_OK;
}

rlnc_status rlnc_recode(rlnc_recoder *recoder, rlnc_packet *packet)
{
    rlnc_state *state = &recoder->state;
    if (!recoder->holds)
        return rlnc_no_packet(packet, RLNC_NOT_READY);
    uint8_t *start = (uint8_t *)recoder->outgoing;
    if (accumulates(recoder)) {
        const uint32_t *chosen = row(recoder, rlnc_random_below(&recoder->random, recoder->capacity));
        rlnc_copy(rlnc_start_packet(state, start, RLNC_KIND_CODED, 0, packet), chosen, recoder->row_bytes);
        return RLNC_OK;
    }

    uint32_t rank = recoder->span.rank, turn = recoder->next;
    uint32_t index = state->systematic && turn < rank ? recoder->indices[recoder->next++] : RLNC_CODED;
    if (index == RLNC_CODED) {
        uint8_t *factors = (uint8_t *)recoder->factors;
        rlnc_start_packet(state, start, RLNC_KIND_CODED, 0, packet);
        rlnc_random_bits(&recoder->random, factors, rank * state->bits);
        rlnc_combine(state->bits, recoder->outgoing + 1, factors, recoder->rows, rank, recoder->row_bytes);
    } else {
        uint8_t *payload = rlnc_start_packet(state, start, RLNC_KIND_UNCODED, index, packet);
        rlnc_copy(payload, (const uint8_t *)row(recoder, turn) + state->vector_bytes, state->payload_bytes);
    }
    return RLNC_OK;
}

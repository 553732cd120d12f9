/* A batch of timed steps. It is checked whole before it starts, so a refusal changes nothing. */
#ifndef BATCH_H
#define BATCH_H

#include "message.h"

typedef struct {
    const hal_identity *board;
    uint32_t quiet_us, gap_us, repeat;
    int8_t level_dbm;
    bool marker, standby, dry;
    reader steps;
} batch;

status batch_read(batch *work, const hal_identity *board, reader *in);

/* Runs it with the UART off. The report starts at `*out`, which is moved to its end. */
status batch_run(const batch *work, uint8_t **out);

#endif

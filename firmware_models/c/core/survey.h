/* A survey of links: boards take turns to send a numbered probe, and listen for the rest of the time. */
#ifndef SURVEY_H
#define SURVEY_H

#include "message.h"

status survey_begin(const hal_identity *board, reader *in);

/* Sends a probe if asked to. What has arrived since the last call is reported at `*out`, which is moved. */
status survey_probe(reader *in, uint8_t **out);

void survey_end(void);

#endif

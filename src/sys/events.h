/* The rows that the library adds to -log_view. */
#ifndef MFNART_EVENTS_H
#define MFNART_EVENTS_H

#include "sys/compat.h"

typedef struct {
  PetscLogEvent pack, product, recur, vectors, projected;
} Events;

extern Events events;

#endif

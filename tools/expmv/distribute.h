/* Sends the entries that the first rank reads to the ranks that own their rows, a batch at a time. */
#ifndef EXPMV_DISTRIBUTE_H
#define EXPMV_DISTRIBUTE_H

#include <petscis.h>
#include "formats/reader.h"

typedef bool ReceiveFn(void *context, const Entry entries[], int count);

/*
  Collective. reader is used on the first rank only; the entries of a vector stored as one row are distributed by
  column. It stops early once any rank has a failure, which the caller raises.
*/
PetscErrorCode DistributeEntries(Reader *reader, Failure *failure, PetscLayout layout, ReceiveFn *receive,
                                 void *context);

#endif

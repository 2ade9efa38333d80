/* Deals the entries that the first rank reads to the ranks that own their rows, a batch at a time. */
#ifndef EXPMV_DEAL_H
#define EXPMV_DEAL_H

#include <petscis.h>
#include "reader.h"

typedef bool ReceiveFn(void *context, const Entry entries[], int count);

/*
  Collective. reader is used on the first rank only; the entries of a vector stored as one row are dealt by column.
  It stops early once any rank has a failure, which the caller raises.
*/
PetscErrorCode DealEntries(Reader *reader, Failure *failure, PetscLayout layout, ReceiveFn *receive, void *context);

#endif

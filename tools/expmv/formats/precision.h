/*
  A PETSc binary file does not record its precision, and two kinds of value can have the same size: 8 bytes are a real
  double or a complex single, and 16 a complex double or a real quadruple. Only the values themselves can tell.
*/
#ifndef EXPMV_PRECISION_H
#define EXPMV_PRECISION_H

#include "scalar.h"

typedef enum { EVIDENCE_NONE, EVIDENCE_WEAK, EVIDENCE_STRONG } Evidence;

/* How strongly these big-endian values speak for the other type of the same size, against the usual one. */
Evidence EvidenceForOtherType(const char *bytes, size_t count, ScalarType usual, ScalarType other);

#endif

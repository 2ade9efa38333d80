/* What the header of a Matrix Market file tells the reader of its entries. */
#ifndef EXPMV_MARKET_H
#define EXPMV_MARKET_H

#include "symmetry.h"

typedef struct {
  bool     vector;  /* the object is "vector", so entries have one index */
  bool     array;   /* entries have no indices */
  int      numbers; /* in a value: 0 for a pattern, 2 for complex */
  Symmetry symmetry;
  int      first_triangle;
  int64_t  row, column; /* of an array's next entry */
} Market;

bool MarketNext(Reader *reader, Entry entries[], int capacity, int *count);

#endif

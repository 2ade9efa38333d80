/* Seeded problems of the kinds that users bring. */
#ifndef TESTS_KINDS_H
#define TESTS_KINDS_H

#include "known.h"

enum { KINDS = 17 };

/* Problem number `seed` is of kind seed % KINDS. */
const char *KindName(int kind);

/*
  Draws the problem, with about `size` unknowns or, for 0, from 2 to 3,000, and returns the name of its variant. Its
  tolerance is at least 30 times what rounding its data does to the answer.
*/
const char *KindsDraw(unsigned seed, int size, Known *known);

#endif

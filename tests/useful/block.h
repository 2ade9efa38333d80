/* Small matrices and their exponentials in long double, which has three more digits and does not overflow. */
#ifndef TESTS_BLOCK_H
#define TESTS_BLOCK_H

#include <complex.h>

enum { LARGEST_BLOCK = 14 };

typedef long double complex Exact;

typedef struct {
  int   size;
  Exact a[LARGEST_BLOCK + 1][LARGEST_BLOCK + 1]; /* with room for a source */
} Block;

Block BlockTridiagonal(int size, Exact lower, Exact diagonal, Exact upper);

/* Adds a transition between two states. */
void BlockAddFlow(Block *block, int from, int to, double rate);

/* Slow rates keep their digits beside rates that are any number of orders faster, unless they share a cycle. */
void BlockExponential(const Block *block, Block *exponential);

#endif

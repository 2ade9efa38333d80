/*
  Problems M x' = A x + g, x(0) = b, whose answers are known without the library. One is a direct sum of pieces, each
  of which is solved for t = 1 as it is added; changes of units, mass, order and time then disguise it. Every rank
  holds all of it.

  Each piece is solved twice, the second time with its data moved by rounding errors. The difference tells how far the
  rounded entries determine the answer.
*/
#ifndef TESTS_KNOWN_H
#define TESTS_KNOWN_H

#include <petscmat.h>
#include "sys/compat.h"
#include "block.h"

enum { MOST_UNKNOWNS = 6000, MOST_ENTRIES = 50 * MOST_UNKNOWNS, MOST_PARTS = LARGEST_BLOCK + 1, AXES = 3 };
enum { EXACT, ROUNDED, ANSWERS };

typedef struct {
  int   row, column;
  Exact of_A, of_M;
} KnownEntry;

typedef struct {
  int            n, entry_count;
  KnownEntry     entries[MOST_ENTRIES]; /* of t A and M; those in one place add up */
  Exact          b[MOST_UNKNOWNS], g[MOST_UNKNOWNS], x[ANSWERS][MOST_UNKNOWNS];
  int            part[MOST_UNKNOWNS];  /* each part but 0 must have digits of its own */
  int            place[MOST_UNKNOWNS]; /* each unknown's row in the Mat */
  PetscScalar    t;
  PetscReal      tol;
  PetscBool      has_mass, shell; /* a shell offers only the product with A */
  unsigned short random[3];
} Known;

/* Empties the problem and seeds its random numbers. */
void   KnownBegin(Known *known, unsigned seed);
double KnownUniform(Known *known, double low, double high);

/* A piece starts from the entries of b and g that follow those in use, so they are set first. */
static inline Exact *KnownNextStart(Known *known)
{
  return known->b + known->n;
}

static inline Exact *KnownNextSource(Known *known)
{
  return known->g + known->n;
}

/* How the two ends of a grid's lines are held at a value. */
typedef enum { WALL_ELIMINATED, WALL_PENALTY, WALL_ALGEBRAIC } Wall;

/*
  Species on a grid of nx by ny nodes, numbered node by node:

    (I + consistency L) x' = reaction x + mobility (diffusion L + drift D) x + g,

  where L is the five-point Laplacian and D the central difference x_(i-1) - x_(i+1) along the lines. Drift needs a
  periodic grid. Walls need one species and a grid that is not periodic; they add unknowns after the grid's.
*/
typedef struct {
  int    nx, ny, periodic;
  Block  reaction, mobility;
  double diffusion, drift, consistency;
  Wall   wall;
  double wall_value, penalty; /* a penalty must be 1e14 times the diffusion or more */
} Grid;

void KnownAddGrid(Known *known, const Grid *grid);

/* One block, with a source. */
void KnownAddBlock(Known *known, const Block *block);

/* The Kronecker sum of the blocks, without a source. The first one's index runs fastest. */
void KnownAddProduct(Known *known, int count, const Block blocks[]);

/* x_i' = diagonal x_i + feed x_(i-1), without a source. */
void KnownAddCascade(Known *known, int n, Exact diagonal, double feed);

/* Adds an unknown without mass, 0 = ratio x_i - z, through which the given rate of x_i's own decay then passes. */
void KnownAddFollower(Known *known, int i, double ratio, double rate);

/* Multiplies each unknown by its unit. */
void KnownChangeUnits(Known *known, const double units[]);

/* Multiplies each equation by its weight, which gives the problem a mass matrix. */
void KnownWeigh(Known *known, const double weights[]);

/* Numbers the unknowns at random. */
void KnownShuffle(Known *known);

/* The largest absolute row sum of t A, with the diagonal of M for M. */
double KnownNorm(const Known *known);

/* Of v - w over a part, or over all unknowns for part 0. w may be NULL. */
long double KnownDistance(const Known *known, int part, const Exact v[], const Exact w[]);

/* The largest relative change that rounding made to the answer or one of its parts. */
double KnownUncertainty(const Known *known);

/* For the pieces. */
void  KnownAddEntry(Known *known, int row, int column, Exact of_A, Exact of_M);
Exact KnownRound(Known *known, int answer, Exact value);

#endif

/* Seeded random problems. Every rank draws the same numbers. */
#ifndef TESTS_DRAW_H
#define TESTS_DRAW_H

#include <stdint.h>
#include "problem.h"

typedef struct {
  uint64_t state;
} Draw;

/* Each pair of seed and trial starts a stream of its own, so that one trial can be repeated alone. */
Draw DrawStart(PetscInt seed, PetscInt trial);

PetscReal DrawUniform(Draw *draw, PetscReal low, PetscReal high);
/* 10^x, with x uniform in [low, high). */
PetscReal DrawMagnitude(Draw *draw, PetscReal low, PetscReal high);
/* In 0..count - 1. */
PetscInt DrawIndex(Draw *draw, PetscInt count);
/* Parts uniform in [-1, 1). */
PetscScalar DrawScalar(Draw *draw);

typedef enum {
  KIND_SYMMETRIC,
  KIND_GRADED,
  KIND_SKEW,
  KIND_TRIANGULAR,
  KIND_SHIFTED,
  KIND_OUTLIERS,
  KIND_CROSS,
  KIND_HIDDEN,
  KIND_JORDAN,
  KIND_GROWING,
  KIND_SECTOR,
  KIND_DISC,
  KIND_CLUSTERS,
  KIND_BANDED,
  KIND_MARKOV,
  KIND_WAVE,
  KIND_COUNT
} DrawKind;

/* A matrix of the kind, a vector and a time, in random units. The largest ||tA|| is about 10^decades. */
PetscErrorCode DrawTestProblem(Draw *draw, DrawKind kind, PetscReal decades, TestProblem *problem);

#endif

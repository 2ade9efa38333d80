/* Expands the stored triangle of a symmetric, skew-symmetric or Hermitian matrix. */
#ifndef EXPMV_SYMMETRY_H
#define EXPMV_SYMMETRY_H

#include "reader.h"

typedef enum { SYMMETRY_GENERAL, SYMMETRY_SYMMETRIC, SYMMETRY_SKEW, SYMMETRY_HERMITIAN } Symmetry;

/* Rounding in the program that wrote a Hermitian matrix may have left a tiny imaginary part. */
static inline bool CheckDiagonal(const Text *text, Symmetry symmetry, PetscScalar value)
{
  const PetscReal rounding = PETSC_SQRT_MACHINE_EPSILON * PetscAbsReal(PetscRealPart(value));

  if (symmetry == SYMMETRY_SKEW && value != 0)
    return Fail(text->failure, text->line, "a skew-symmetric matrix has a zero diagonal, but this entry is not 0");
  if (symmetry == SYMMETRY_HERMITIAN && PetscAbsReal(PetscImaginaryPart(value)) > rounding)
    return Fail(text->failure, text->line, "a Hermitian matrix has a real diagonal, but this entry is not real");
  return true;
}

/*
  Puts the mirror image of entry[0], if it has one, in entry[1]. Returns the number of entries, or 0 after a failure.
  *first_triangle starts at 0, and serves for the mark described at Entry. Without it, nothing is marked.
*/
static inline int ExpandSymmetry(const Text *text, Symmetry symmetry, int *first_triangle, Entry entry[2])
{
  if (symmetry == SYMMETRY_GENERAL) return 1;
  if (entry->row == entry->column) return CheckDiagonal(text, symmetry, entry->value);

  const int triangle = entry->row > entry->column ? 1 : -1;
  entry[1]           = (Entry){entry->column, entry->row, entry->value};
  if (symmetry == SYMMETRY_SKEW) entry[1].value = -entry->value;
  if (symmetry == SYMMETRY_HERMITIAN) entry[1].value = PetscConj(entry->value);
  if (first_triangle && !*first_triangle) *first_triangle = triangle;
  if (first_triangle && triangle != *first_triangle)
    for (int k = 0; k < 2; k++) entry[k].column = ~entry[k].column;
  return 2;
}

static inline bool CheckSquareIfSymmetric(const Reader *reader, Symmetry symmetry)
{
  const Shape *shape = &reader->shape;

  return symmetry == SYMMETRY_GENERAL || shape->rows == shape->columns ||
         Fail(reader->failure, shape->line, "a symmetry is declared, but %" PRId64 " x %" PRId64 " is not square",
              shape->rows, shape->columns);
}

#endif

/* Decimal text to correctly rounded numbers. Each parser returns the end of the number, or NULL if there is none. */
#ifndef EXPMV_NUMBER_H
#define EXPMV_NUMBER_H

#include <stdbool.h>
#include <petscsys.h>

#define NEEDS_COMPLEX "but this expmv is built for real numbers; build it against a complex PETSc"

/* Digits are read eight at a time, so this many bytes must be readable after the character that ends a number. */
enum { NUMBER_PADDING = 8 };

static inline bool IsDigit(char c)
{
  return (unsigned char)(c - '0') < 10;
}

/* 12, 12., .45, +3, 1e-3 or 1D-3, with any number of digits. A number too large for a double gives infinity. */
const char *ParseReal(const char *text, double *value);

/* A real number, or 2i, -i, 1+2i, 1-2j or (1+2j). */
const char *ParseComplex(const char *text, double *real, double *imaginary);

/* A real build drops the imaginary part, so callers refuse one beforehand. */
static inline PetscScalar MakeScalar(double real, double imaginary)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX((PetscReal)real, (PetscReal)imaginary);
#else
  (void)imaginary;
  return (PetscReal)real;
#endif
}

/* PetscIsInfOrNanScalar() is a library call, and takes a modulus that can overflow. */
static inline bool IsFinite(PetscScalar value)
{
  return PetscAbsReal(PetscRealPart(value)) <= PETSC_MAX_REAL &&
         PetscAbsReal(PetscImaginaryPart(value)) <= PETSC_MAX_REAL;
}

#endif

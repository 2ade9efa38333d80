/* The matrix M - shift A that shift-and-invert hands to its KSP. */
#ifndef MFNART_SHIFTED_MATRIX_H
#define MFNART_SHIFTED_MATRIX_H

#include "operator/equation.h"

/* As AIJ, for this A and the equation's M. Leaves NULL if the entries of either cannot be had. */
PetscErrorCode ShiftedMatrixAssemble(const Equation *equation, Mat A, PetscScalar shift, Mat *shifted);

/* From products with the equation's A and M. */
PetscErrorCode ShiftedMatrixCreateShell(const Equation *equation, PetscScalar shift, Mat *shell);

#endif

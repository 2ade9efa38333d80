/*
  M u'' + C u' = A u + g as a first-order problem in u and tau u', where tau is about the shortest period. It serves
  damping, shift-and-invert, and whatever the second-order cycles cannot do.
*/
#ifndef MFNART_FIRST_ORDER_H
#define MFNART_FIRST_ORDER_H

#include "function/second_order.h"
#include "mfn/type.h"

/* Kept for as long as the matrices are the same. It starts as zeros. */
typedef struct {
  Mat       A, M; /* doubled */
  PetscReal frequency, tau;
} FirstOrderForm;

/* Collective. The mass matrix is that of the settings; C may be NULL. `earlier` is the work to count beside its own. */
PetscErrorCode FirstOrderSolve(MFN mfn, const SecondOrderProblem *problem, Mat C, const Status *earlier,
                               FirstOrderForm *form);
PetscErrorCode FirstOrderReset(FirstOrderForm *form);

#endif

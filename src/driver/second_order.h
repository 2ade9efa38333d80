/* The driver's loop for M u'' = A u + g, on vectors as long as u. It shares the workspace, operator and status. */
#ifndef MFNART_DRIVER_SECOND_ORDER_H
#define MFNART_DRIVER_SECOND_ORDER_H

#include "driver/driver.h"
#include "method/wave.h"

/*
  Collective. No time is 0. The frequencies are the caller's to keep between solves, and start as zeros. After a
  breakdown the first-order form may still succeed.
*/
PetscErrorCode DriverSolveSecondOrder(Driver driver, const SecondOrderProblem *problem, Frequencies *frequencies);

#endif

/*
  Many programs make a new MFN for every solve. So a driver that its MFN no longer needs stays with the Mat, along with
  all that it has learnt, until another MFN takes it over or the Mat is destroyed. It then holds no reference to the
  Mat, and it looks for changes as it would before any solve.
*/
#ifndef MFNART_KEEP_H
#define MFNART_KEEP_H

#include "driver/driver.h"

/* Collective. As DriverReset() to the caller, which may get another driver with the same status. A may be NULL. */
PetscErrorCode DriverLeaveWith(Mat A, Driver *driver);

/* Collective. Exchanges a driver that knows nothing for one that was left with A under like settings, if there is one.
 */
PetscErrorCode DriverTakeFrom(Mat A, Driver *driver, PetscBool *taken);

#endif

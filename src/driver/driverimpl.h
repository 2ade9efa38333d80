/* The driver's own state, shared by its life cycle (driver.c) and its loop (solve.c). */
#ifndef MFNART_DRIVERIMPL_H
#define MFNART_DRIVERIMPL_H

#include "driver/accounts.h"
#include "driver/driver.h"
#include "driver/outputs.h"
#include "driver/prospects.h"
#include "driver/selector.h"
#include "driver/start.h"

struct Driver_ {
  const Settings *given;    /* the owner's; NULL while the driver is left with a Mat */
  const Settings *settings; /* of the last solve, in `copied` */
  Settings        copied;
  Status          status;
  PetscBool       status_is_set; /* from outside, so that it does not follow the parts below */
  /* Kept until a reset. */
  Workspace workspace;
  Equation  equation;
  Balance   balance;
  Operator  B, inverse;
  Spectrum  spectrum;
  Selector  selector;
  /* The solve under way. */
  const Problem *problem;
  Balanced       balanced;
  Delivery       delivery;
  Accounts       accounts;
  /* Its pass from time 0. */
  Progress   progress;
  Unit       unit;     /* of y, without beta */
  PetscReal  log_norm; /* of the solution at the time reached, as the caller has it */
  Vector    *units;    /* of the balanced unknowns, in the workspace's numbering; or NULL */
  Checkpoint checkpoint;
  PetscBool  repeat; /* the pass is to be given up for a new one */
};

/* They are made again when they are needed. */
PetscErrorCode DriverFreeVectors(Driver driver);

/* Sets up the equation, once for all passes. */
PetscErrorCode DriverPrepare(Driver driver, const Problem *problem);

/* Goes back to the caller's units for the passes that follow, unless they would amplify errors. */
PetscErrorCode DriverDropUnits(Driver driver, PetscBool *dropped);

#endif

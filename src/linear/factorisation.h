/* Which LU factorisation suits a sparse matrix, and what it will cost in the seconds of sys/costs.h. */
#ifndef MFNART_FACTORISATION_H
#define MFNART_FACTORISATION_H

#include "linear/fill.h"

typedef enum {
  PACKAGE_NONE,  /* the factors would not fit */
  PACKAGE_PETSC, /* whole on every rank and without pivoting, but with no overhead in its solves */
  PACKAGE_MUMPS
} Package;

typedef struct {
  PetscReal solves;         /* expected of one factorisation */
  PetscReal memory_share;   /* of what is available, that the factors may take */
  PetscBool petsc, mumps;   /* which packages may be chosen */
  PetscBool will_factorise; /* PETSc's LU is then chosen only after an exact count; MUMPS makes its own */
} FactorisationRequest;

typedef struct {
  Package   package;
  PetscBool by_degree; /* PETSc's LU is to be ordered by minimum degree, not by nested dissection */
  PetscBool mesh;      /* the graph is like that of a mesh in at most three dimensions */
  PetscReal bytes;     /* on each rank; with PACKAGE_NONE, the least that would do */
  PetscReal allowed;   /* bytes on each rank */
  PetscReal setup_seconds, solve_seconds;
} FactorisationPlan;

/* Collective, and the same on all ranks. Only the pattern of A counts, with a full diagonal. A is AIJ. */
PetscErrorCode FactorisationChoose(Mat A, FactorisationRequest request, FactorisationPlan *plan);

/* What that takes at least, for a matrix with this many entries. */
PetscReal FactorisationChoiceSeconds(PetscReal entries);

/* The ordering that a plan for PETSc's LU has counted on. */
MatOrderingType FactorisationOrdering(const FactorisationPlan *plan);

#endif

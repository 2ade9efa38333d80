/* The function f of x = f(B) b on the complex plane: its values, and its singular points near the spectrum. */
#ifndef MFNART_SCALAR_H
#define MFNART_SCALAR_H

#include "function/expression.h"
#include "projected/triangular.h"

typedef enum {
  SINGULARITY_REMOVABLE, /* as 0 in (exp(z) - 1)/z */
  SINGULARITY_BOUNDED,   /* a branch point at which f has a value, as the square root has */
  SINGULARITY_UNBOUNDED
} SingularityKind;

typedef struct {
  SingularityKind   kind;
  Point             z;
  PetscReal         radius; /* small against the distance over which f changes otherwise */
  const Expression *node;
} Singularity;

enum { MOST_SINGULARITIES = 64 };

typedef struct {
  Expression *expression;
  PetscInt    count;
  Singularity singularities[MOST_SINGULARITIES];
} ScalarFunction;

/* Where an eigenvalue would leave f(B) undefined. */
typedef struct {
  const Expression *node; /* NULL if there is no obstacle */
  Point             z;
  PetscBool         on_cut; /* z is a point of the node's branch cut, and not its pole or branch point */
} Obstacle;

/* Starts with no singular points known. */
PetscErrorCode ScalarFunctionSet(ScalarFunction *f, FN fn);
PetscErrorCode ScalarFunctionDestroy(ScalarFunction *f);

/* Adds the singular points to which the secant method leads from z. scale is the size of the spectrum. */
void ScalarFunctionExplore(ScalarFunction *f, Point z, PetscReal scale);

Point ScalarFunctionValue(const ScalarFunction *f, Point z);

/* The nearest singular point within the distance, removable or not; NULL if there is none. */
const Singularity *ScalarFunctionSingularityNear(const ScalarFunction *f, Point z, PetscReal distance);

/* What forbids an eigenvalue that is known to within the distance. A bounded branch point does not. */
Obstacle ScalarFunctionObstacle(const ScalarFunction *f, Point z, PetscReal distance);

/* Such as "the branch cut of sqrt, near -0.3". */
void ObstacleDescribe(Obstacle obstacle, char text[], size_t size);

#endif

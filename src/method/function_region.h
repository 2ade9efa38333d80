/*
  Where the spectrum of B seems to lie, and what stands between it and the singularities of f.

  The Ritz values are spread along an axis, which has two ends. Each end has its own coordinate, which grows outwards.
*/
#ifndef MFNART_FUNCTION_REGION_H
#define MFNART_FUNCTION_REGION_H

#include "function/scalar.h"
#include "method/methodimpl.h"

enum { REGION_PROBE_STEPS = 16, MOST_PROBES = 16, MOST_SAMPLES = 96 };

/* An eigenvalue is known to within this times the norm of B. */
#define EIGENVALUE_ROUNDING (16 * PETSC_MACHINE_EPSILON)

typedef struct {
  PetscReal seen;     /* the outermost Ritz value */
  PetscReal limit;    /* no eigenvalue lies beyond, by Gershgorin's discs; may be infinite */
  PetscReal push;     /* how far beyond `seen` eigenvalues are expected, */
  PetscReal approach; /* and what share of the distance to a singularity they are expected to leave */
} RegionEnd;

typedef struct {
  PetscInt  probes, count;
  Point     values[MOST_PROBES * REGION_PROBE_STEPS];
  PetscBool on_line;   /* B has behaved as a multiple of a Hermitian matrix, plus a shift */
  PetscBool invariant; /* the first probe exhausted the Krylov space */
  Point     axis;      /* of modulus 1 */
  PetscReal offset;    /* of the axis from 0, to its left */
  PetscReal norm;      /* the largest modulus of a Ritz value */
  PetscReal fattening; /* of the ellipse */
  RegionEnd ends[2];
  PetscBool deflated; /* B has an eigenvalue at a bounded branch point, which the region leaves out: */
  Point     root;
} Region;

/*
  Collective. Adds the Ritz values from a vector. The first is b; later ones have grown outside an ellipse. It may set
  `deflated` instead, and if that leaves no probe, the next must start from (B - root) b.
*/
PetscErrorCode RegionProbe(Region *region, Method method, ScalarFunction *f, Vector *start, PetscReal norm);

/* For when an ellipse has failed and no vector shows why. */
void RegionWiden(Region *region);

/* Finds the singular points of f near the Ritz values, and returns the largest |f| among these. */
PetscReal RegionExplore(const Region *region, ScalarFunction *f);

static inline PetscReal RegionCoordinate(const Region *region, int end, Point z)
{
  return (end ? 1 : -1) * creal(z * conj(region->axis));
}

static inline Point RegionPoint(const Region *region, int end, PetscReal x)
{
  return region->axis * ((end ? x : -x) + I * region->offset);
}

/* An ellipse round the Ritz values that stays short of the singularities ahead. vertices gets its two coordinates. */
Ellipse RegionFit(const Region *region, const ScalarFunction *f, PetscReal vertices[2]);

/*
  Points on the axis beyond the coordinates `from`, where unseen eigenvalues would do the most harm. They come as near
  to a singularity as `nearest` times its distance, or as rounding allows. Returns their number.
*/
PetscInt RegionSample(const Region *region, const ScalarFunction *f, const PetscReal from[2], PetscReal nearest,
                      Point samples[MOST_SAMPLES]);

#endif

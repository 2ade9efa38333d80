/* A guess at where the spectrum of A lies, from Ritz values, and the ellipse round it that is cheapest to use. */
#ifndef MFNART_ENCLOSURE_H
#define MFNART_ENCLOSURE_H

#include "projected/exp_series.h"

enum { PROBE_STEPS = 10, ENCLOSURE_CAPACITY = 8 * PROBE_STEPS };

typedef struct {
  PetscInt count;
  Point    seen[ENCLOSURE_CAPACITY];    /* Ritz values of A */
  Point    guessed[ENCLOSURE_CAPACITY]; /* each pushed outwards, as Ritz values fall short */
} Enclosure;

/* The Ritz values of one probe. A box is {-min Re, max Re, -min Im, max Im} after multiplication by rotation. */
typedef struct {
  PetscInt  count;
  Point     values[PROBE_STEPS];
  Point     rotation; /* turns the long axis of the values onto the real line; 1 in real builds */
  PetscReal early[4]; /* the box round the Ritz values after half the steps */
} RitzValues;

typedef struct {
  PetscReal span;   /* the time to cover, as a fraction of t */
  PetscReal digits; /* -log of the accuracy wanted */
  PetscReal growth; /* the most that span times the rightmost point may be, before rounding shows */
  PetscBool damped; /* whether the damping of an ellipse left of the axis is factored out */
  PetscBool origin; /* whether the operator has the eigenvalue 0 from source terms */
} EllipseDemand;

/* From the Hessenberg matrix of tA. Finds none if it is not finite. */
PetscErrorCode RitzValuesCompute(PetscInt steps, const PetscScalar *H, PetscInt ld, PetscScalar t, RitzValues *ritz);

/* How far a guess goes beyond the Ritz values along one axis, in half-widths. */
typedef struct {
  PetscReal least;
  PetscReal near; /* a side of the limit that is within this beyond the push is taken in its place */
} Push;

/* limit is a box known to hold the spectrum, or NULL. */
void EnclosureAdd(Enclosure *enclosure, const RitzValues *ritz, const PetscReal limit[4], const Push pushes[2]);

void EnclosureAddPoint(Enclosure *enclosure, Point z);

/* Maps the points as one box is mapped onto another. */
void EnclosureMove(Enclosure *enclosure, const PetscReal from[4], const PetscReal to[4]);

/* The widest gap between neighbouring Ritz values along their long axis, as a share of their whole range. */
PetscReal RitzValuesWidestGap(const RitzValues *ritz);

/* Adds the four vertices of the confocal ellipse at this level, with real parts of at most edge; all for tA. */
void EnclosureFatten(Enclosure *enclosure, PetscScalar t, const Ellipse *ellipse, PetscReal level, PetscReal edge);

/* The ellipse round the spectrum of tA that meets the demand in the fewest steps. */
void EnclosureFit(const Enclosure *enclosure, PetscScalar t, const EllipseDemand *demand, Ellipse *ellipse);

/* The demand's span in equal cycles, each as long as rounding and the storage for coefficients allow. */
PetscReal EllipseCycleSpan(const Ellipse *ellipse, const EllipseDemand *demand);
PetscReal EllipseTotalSteps(const Ellipse *ellipse, const EllipseDemand *demand);

#endif

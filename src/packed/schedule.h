/*
  How far each slice can get in a sweep that does not communicate. Border slices need ghost values, send their own, or
  reach beyond the band. A slice's distance is the number of products that separate it from the nearest of them.
*/
#ifndef MFNART_SCHEDULE_H
#define MFNART_SCHEDULE_H

#include <petscsf.h>
#include "packed/format.h"

enum { DEEPEST = 32 }; /* steps to a sweep */

/* Consecutive slices at one distance. */
typedef struct {
  PetscInt first, end, distance;
} Segment;

typedef struct {
  PetscInt depth; /* distances are exact below it; 0 before they are known */
  PetscInt count;
  Segment *segments;
} Schedule;

/* How many slices away any link may be. */
PetscInt FarthestReach(const Copy *copy);

/* The half-width of the band in slices. It leaves out a few that reach much farther, as at periodic boundaries. */
PetscInt BandOf(const Copy *copy);

/* The steps to a sweep for which the slices under way stay in the cache. */
PetscInt DepthOf(const Copy *copy);

/* halo is NULL on one rank. Does not communicate. */
PetscErrorCode ScheduleBuild(Schedule *schedule, const Copy *copy, const LocalRows *local, PetscSF halo,
                             PetscInt depth);
PetscErrorCode ScheduleDestroy(Schedule *schedule);

#endif

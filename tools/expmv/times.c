#include "times.h"
#include <stdlib.h>
#include <string.h>
#include "number.h"

/* Angles this close differ only by the rounding of the times. */
#define SAME_ANGLE (8 * PETSC_MACHINE_EPSILON)

typedef struct {
  PetscReal angle, modulus;
  PetscInt  position;
} Polar;

static bool Append(Times *times, PetscScalar start, PetscScalar step, double count, Failure *failure)
{
  if (!((double)times->count + count <= TIMES_MOST))
    return Fail(failure, 0, "more than %d times; take a larger step", TIMES_MOST);
  PetscScalar *listed = realloc(times->listed, ((size_t)times->count + (size_t)count) * sizeof *listed);
  if (!listed) return Fail(failure, 0, "out of memory");
  times->listed = listed;
  for (PetscInt k = 0; k < (PetscInt)count; k++) {
    const PetscScalar time = start + (PetscReal)k * step;

    /* -0.3:0.1:0.3 passes through 0, not 5e-17. */
    listed[times->count++] = PetscAbsScalar(time) < 4 * PETSC_MACHINE_EPSILON * PetscAbsScalar(start) ? 0 : time;
  }
  return true;
}

static bool AppendRange(Times *times, PetscScalar start, PetscScalar step, PetscScalar stop, Failure *failure)
{
  if (step == 0) return Fail(failure, 0, "the step is 0; a range is start:step:stop");
  const PetscScalar ratio = (stop - start) / step;
  const PetscReal   steps = PetscRealPart(ratio);
  const PetscReal   scale = PetscMax(PetscAbsScalar(start), PetscAbsScalar(stop)) / PetscAbsScalar(step);
  const PetscReal   slack = PetscMin(8 * PETSC_MACHINE_EPSILON * scale, 0.25);

  if (steps < -slack || PetscAbsReal(PetscImaginaryPart(ratio)) > slack)
    return Fail(failure, 0, "the step does not lead from the start to the stop; a range is start:step:stop");
  if (steps > slack && steps + slack < 1)
    return Fail(failure, 0, "the step is longer than the range; a range is start:step:stop");
  const double whole = floor((double)(steps + slack));
  if (!Append(times, start, step, whole + 1, failure)) return false;
  if (steps - whole <= slack) times->listed[times->count - 1] = stop;
  return true;
}

/* Returns the end of the number and of any blanks after it, or NULL. */
static const char *ParseTime(const char *text, PetscScalar *time, Failure *failure)
{
  double      real = 0, imaginary = 0;
  const char *end = ParseComplex(text + strspn(text, " "), &real, &imaginary);

  *time = MakeScalar(real, imaginary);
  if (end) end += strspn(end, " ");
  if (!end || (*end && *end != ',' && *end != ':') || !IsFinite(*time))
    FailureRecord(failure, 0, "\"%.*s\" is not a finite number; give a time (0.5), a list (1,2,5) or a range (0:0.1:1)",
                  (int)strcspn(text, ",:"), text);
  else if (imaginary != 0 && !PetscDefined(USE_COMPLEX))
    FailureRecord(failure, 0, "the time is complex, " NEEDS_COMPLEX);
  return Failed(failure) ? NULL : end;
}

static bool ParseList(Times *times, const char *text, Failure *failure)
{
  do {
    PetscScalar parts[3];
    int         count = 0;

    do {
      if (count == 3) return Fail(failure, 0, "too many colons; a range is start:step:stop");
      text = ParseTime(text, &parts[count++], failure);
      if (!text) return false;
    } while (*text++ == ':');
    if (count == 1 ? !Append(times, parts[0], 0, 1, failure)
                   : !AppendRange(times, parts[0], count == 3 ? parts[1] : 1, parts[count - 1], failure))
      return false;
  } while (text[-1] == ',');
  return true;
}

/* In [0, 2 pi), so that the sign of a zero imaginary part does not split the negative axis. */
static PetscReal Angle(PetscScalar time)
{
  const PetscReal angle = time == 0 ? 0 : PetscAtan2Real(PetscImaginaryPart(time), PetscRealPart(time));

  return angle < 0 ? angle + 2 * PETSC_PI : angle;
}

static int ComparePolar(const void *left, const void *right)
{
  const Polar *a = left, *b = right;

  if (a->angle != b->angle) return a->angle < b->angle ? -1 : 1;
  if (a->modulus != b->modulus) return a->modulus < b->modulus ? -1 : 1;
  return (a->position > b->position) - (a->position < b->position);
}

/* Zero lies on every ray, and joins the first. */
static void SortByRay(const Times *times, Polar polar[])
{
  PetscReal first_angle = 2 * PETSC_PI;

  for (PetscInt k = 0; k < times->count; k++) {
    polar[k] = (Polar){Angle(times->listed[k]), PetscAbsScalar(times->listed[k]), k};
    if (polar[k].modulus > 0) first_angle = PetscMin(first_angle, polar[k].angle);
  }
  for (PetscInt k = 0; k < times->count; k++)
    if (polar[k].modulus == 0) polar[k].angle = first_angle;
  qsort(polar, (size_t)times->count, sizeof *polar, ComparePolar);
  for (PetscInt k = 1; k < times->count; k++)
    if (polar[k].angle - polar[k - 1].angle <= SAME_ANGLE) polar[k].angle = polar[k - 1].angle;
  qsort(polar, (size_t)times->count, sizeof *polar, ComparePolar);
}

bool TimesParse(Times *times, const char *text, Failure *failure)
{
  const size_t length = strlen(text);
  char        *padded = calloc(length + 1 + NUMBER_PADDING, 1);

  *times = (Times){0};
  if (!padded) return Fail(failure, 0, "out of memory");
  memcpy(padded, text, length + 1);
  const bool parsed = ParseList(times, padded, failure);
  free(padded);
  if (!parsed) return false;

  Polar *polar     = calloc((size_t)times->count, sizeof *polar);
  times->sorted    = malloc((size_t)times->count * sizeof *times->sorted);
  times->positions = malloc((size_t)times->count * sizeof *times->positions);
  if (polar && times->sorted && times->positions) {
    SortByRay(times, polar);
    for (PetscInt k = 0; k < times->count; k++) {
      times->positions[k] = polar[k].position;
      times->sorted[k]    = times->listed[polar[k].position];
    }
  } else FailureRecord(failure, 0, "out of memory");
  free(polar);
  return !Failed(failure);
}

void TimesFree(Times *times)
{
  free(times->listed);
  free(times->sorted);
  free(times->positions);
  *times = (Times){0};
}

PetscInt TimesOnRay(const Times *times, PetscInt first)
{
  const PetscScalar *sorted = times->sorted;
  PetscInt           end    = first;

  while (end < times->count && sorted[end] == 0) end++;
  const PetscInt first_nonzero = end;
  while (end < times->count && PetscAbsReal(Angle(sorted[end]) - Angle(sorted[first_nonzero])) <= SAME_ANGLE &&
         (end == first_nonzero || PetscAbsScalar(sorted[end]) >= PetscAbsScalar(sorted[end - 1])))
    end++;
  return end - first;
}

const char *TimeText(PetscScalar time, char text[TIME_TEXT_BYTES])
{
  const double real = (double)PetscRealPart(time), imaginary = (double)PetscImaginaryPart(time);

  if (imaginary == 0) (void)snprintf(text, TIME_TEXT_BYTES, "%.15g", real);
  else if (real == 0) (void)snprintf(text, TIME_TEXT_BYTES, "%.15gi", imaginary);
  else (void)snprintf(text, TIME_TEXT_BYTES, "%.15g%+.15gi", real, imaginary);
  return text;
}

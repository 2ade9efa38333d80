#include "spectrum/enclosure.h"

enum { LONGEST_CYCLE = 20000, SHAPES = 15, LOPSIDED_SHAPES = 6 };

static Point LongAxisRotation(PetscInt count, const Point points[])
{
  Point mean = 0, moment = 0;

  if (!PetscDefined(USE_COMPLEX)) return 1;
  for (PetscInt i = 0; i < count; i++) mean += points[i] / (double)count;
  for (PetscInt i = 0; i < count; i++) moment += (points[i] - mean) * (points[i] - mean);
  return cabs(moment) > 0 && isfinite(cabs(moment)) ? conj(csqrt(moment / cabs(moment))) : 1;
}

static void BoxAround(PetscInt count, const Point points[], Point rotation, PetscReal box[4])
{
  for (int side = 0; side < 4; side++) box[side] = -PETSC_MAX_REAL;
  for (PetscInt i = 0; i < count; i++) {
    const Point  z        = rotation * points[i];
    const double sides[4] = {-creal(z), creal(z), -cimag(z), cimag(z)};

    for (int side = 0; side < 4; side++) box[side] = PetscMax(box[side], sides[side]);
  }
}

PetscErrorCode RitzValuesCompute(PetscInt steps, const PetscScalar *H, PetscInt ld, PetscScalar t, RitzValues *ritz)
{
  const PetscInt k = PetscMin(steps, PROBE_STEPS), half = (k + 1) / 2;
  PetscScalar    copy[PROBE_STEPS * PROBE_STEPS];
  Point          early[PROBE_STEPS];
  PetscBool      found = PETSC_FALSE;

  PetscFunctionBegin;
  ritz->count = 0;
  DenseCopyHessenberg(half, H, ld, copy);
  if (k) PetscCall(DenseSchur(half, copy, NULL, early, &found));
  DenseCopyHessenberg(k, H, ld, copy);
  if (found) PetscCall(DenseSchur(k, copy, NULL, ritz->values, &found));
  if (!found) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < half; i++) early[i] /= t;
  for (PetscInt i = 0; i < k; i++) ritz->values[i] /= t;
  ritz->count    = k;
  ritz->rotation = LongAxisRotation(k, ritz->values);
  BoxAround(half, early, ritz->rotation, ritz->early);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal RitzValuesWidestGap(const RitzValues *ritz)
{
  PetscReal places[PROBE_STEPS], widest = 0;

  for (PetscInt i = 0; i < ritz->count; i++) places[i] = creal(ritz->rotation * ritz->values[i]);
  (void)PetscSortReal(ritz->count, places);
  for (PetscInt i = 1; i < ritz->count; i++) widest = PetscMax(widest, places[i] - places[i - 1]);
  return widest > 0 ? widest / (places[ritz->count - 1] - places[0]) : 1;
}

static double Clamp(double x, const PetscReal sides[2])
{
  return PetscMax(-sides[0], PetscMin(x, sides[1]));
}

/* Maps one interval onto another; each is given as {-left, right}. */
static double Stretch(double x, const PetscReal from[2], const PetscReal to[2])
{
  const double width = from[0] + from[1];

  return width > 0 ? (x + from[0]) / width * (to[0] + to[1]) - to[0] : x;
}

void EnclosureAdd(Enclosure *enclosure, const RitzValues *ritz, const PetscReal limit[4], const Push pushes[2])
{
  PetscReal box[4], pushed[4];

  BoxAround(ritz->count, ritz->values, ritz->rotation, box);
  for (int side = 0; side < 4; side++) {
    /* An extreme Ritz value that still moves has further to go: a third as far again, if its error falls as 1/k^2. */
    const PetscReal half_width = (box[side] + box[side ^ 1]) / 2;
    const PetscReal push       = pushes[side / 2].least * half_width + 0.5 * PetscMax(0, box[side] - ritz->early[side]);

    pushed[side] = box[side] + push;
    if (limit && limit[side] < pushed[side] + PetscMax(push, pushes[side / 2].near * half_width))
      pushed[side] = limit[side];
  }
  for (PetscInt i = 0; i < ritz->count && enclosure->count < ENCLOSURE_CAPACITY; i++) {
    const Point z    = ritz->rotation * ritz->values[i];
    const Point seen = limit ? Clamp(creal(z), limit) + I * Clamp(cimag(z), limit + 2) : z;

    enclosure->seen[enclosure->count] = conj(ritz->rotation) * seen;
    enclosure->guessed[enclosure->count++] =
        conj(ritz->rotation) * (Stretch(creal(z), box, pushed) + I * Stretch(cimag(z), box + 2, pushed + 2));
  }
}

void EnclosureMove(Enclosure *enclosure, const PetscReal from[4], const PetscReal to[4])
{
  for (PetscInt i = 0; i < 2 * enclosure->count; i++) {
    Point *z = (i % 2 ? enclosure->seen : enclosure->guessed) + i / 2;

    *z = Stretch(creal(*z), from, to) + I * Stretch(cimag(*z), from + 2, to + 2);
  }
}

void EnclosureAddPoint(Enclosure *enclosure, Point z)
{
  if (enclosure->count == ENCLOSURE_CAPACITY) return;
  enclosure->seen[enclosure->count] = enclosure->guessed[enclosure->count] = z;
  enclosure->count++;
}

void EnclosureFatten(Enclosure *enclosure, PetscScalar t, const Ellipse *ellipse, PetscReal level, PetscReal edge)
{
  const double focal = PetscAbsScalar(ellipse->q);
  Point        w     = exp(level) * (focal > 0 ? csqrt(ellipse->q / focal) : 1);

  for (int vertex = 0; vertex < 4; vertex++, w *= I) {
    const Point z = ellipse->centre + ellipse->p * w + ellipse->q / w;

    EnclosureAddPoint(enclosure, (fmin(creal(z), edge) + I * cimag(z)) / t);
  }
}

/* Without the growth that a cycle factors out. */
static Ellipse Levelled(const Ellipse *ellipse, const EllipseDemand *demand)
{
  const PetscReal growth = demand->damped ? PetscMax(0, EllipseCommonRate(ellipse)) : 0;

  return (Ellipse){ellipse->centre - growth, ellipse->q, ellipse->p};
}

PetscReal EllipseCycleSpan(const Ellipse *ellipse, const EllipseDemand *demand)
{
  const Ellipse   levelled = Levelled(ellipse, demand);
  const PetscReal reach =
      demand->damped ? PetscMax(0, EllipseRightmost(&levelled)) : PetscAbsReal(EllipseRightmost(&levelled));
  const PetscReal most   = EllipseRightmost(&levelled) > 0 ? demand->growth : demand->digits;
  PetscReal       cycles = PetscMax(1, PetscCeilReal(demand->span * reach / most));

  /* No cycle is shorter than sqrt(span p) steps, which saves most of the doubling. */
  cycles = PetscMax(cycles, PetscCeilReal(demand->span * levelled.p / LONGEST_CYCLE / LONGEST_CYCLE));
  while (ExpSeriesEstimateDegree(&levelled, demand->span / cycles, demand->digits) > LONGEST_CYCLE) cycles *= 2;
  return demand->span / cycles;
}

PetscReal EllipseTotalSteps(const Ellipse *ellipse, const EllipseDemand *demand)
{
  const Ellipse   levelled = Levelled(ellipse, demand);
  const PetscReal span = EllipseCycleSpan(&levelled, demand), rightmost = EllipseRightmost(&levelled);
  /* A spectrum that lies well to the left leaves nothing of the solution after a few cycles. */
  const PetscReal life =
      rightmost < 0 && !demand->damped ? PetscMin(demand->span, -2 * demand->digits / rightmost) : demand->span;

  return life / span * (ExpSeriesEstimateDegree(&levelled, span, demand->digits) + 2);
}

/*
  A few per cent too far to the right would cost a factor exp(0.03 ||tA||) in rounding, so a guess is drawn back
  towards its Ritz value unless that shows growth. Eigenvalues a little outside only make the series longer.
*/
static PetscInt CollectPoints(const Enclosure *enclosure, PetscScalar t, PetscBool origin, Point points[])
{
  PetscInt count = enclosure->count;
  double   edge  = 0.25;

  for (PetscInt i = 0; i < count; i++) edge = PetscMax(edge, 1.25 * creal(t * enclosure->seen[i]));
  for (PetscInt i = 0; i < count; i++) {
    const Point seen = t * enclosure->seen[i], push = t * enclosure->guessed[i] - seen;

    points[i] = seen + push;
    if (creal(points[i]) <= edge) continue;
    if (creal(push) > 0.2 * cabs(push)) points[i] = seen + push * (edge - creal(seen)) / creal(push);
    else points[i] = edge + I * cimag(points[i]);
  }
  if (origin) points[count++] = 0;
  return count;
}

/* Takes off what rounding has moved a point from an axis. The recurrence of a real problem then stays real. */
static Point OntoAxis(Point z, double size)
{
  const double negligible = 1e4 * ROUNDOFF * size;

  return (fabs(creal(z)) < negligible ? 0 : creal(z)) + I * (fabs(cimag(z)) < negligible ? 0 : cimag(z));
}

/* The ellipse with the semi-axis a along the direction `axis` whose other semi-axis just takes in the points. */
static Ellipse EllipseThrough(PetscInt count, const Point points[], Point centre, Point axis, double a, double least)
{
  double square = 0, b;

  for (PetscInt i = 0; i < count; i++) {
    const Point  z = conj(axis) * (points[i] - centre);
    const double x = creal(z) / a;

    square = PetscMax(square, cimag(z) * cimag(z) / PetscMax(1 - x * x, ROUNDOFF));
  }
  b = sqrt(square);
  return (Ellipse){PointToScalar(centre), PointToScalar(axis * axis * (a - b) / 2), PetscMax((a + b) / 2, least)};
}

void EnclosureFit(const Enclosure *enclosure, PetscScalar t, const EllipseDemand *demand, Ellipse *ellipse)
{
  Point          points[ENCLOSURE_CAPACITY + 1], centre;
  const PetscInt count    = CollectPoints(enclosure, t, demand->origin, points);
  const Point    rotation = OntoAxis(LongAxisRotation(count, points), 1);
  /* The coupling to the source terms has norm about 1, and would swamp a smaller ellipse. */
  const double least = demand->origin ? 0.5 : PETSC_SQRT_MACHINE_EPSILON;
  PetscReal    box[4], half[2], fewest = PETSC_INFINITY;

  BoxAround(count, points, rotation, box);
  centre   = PointToScalar(conj(rotation) * (box[1] - box[0] + I * (box[3] - box[2])) / 2);
  half[0]  = (box[0] + box[1]) / 2;
  half[1]  = (box[2] + box[3]) / 2;
  centre   = OntoAxis(centre, half[0] + half[1]);
  *ellipse = (Ellipse){PointToScalar(centre), 0, PetscMax(half[0] + half[1], least)};
  for (int turn = 0; turn < 2; turn++) {
    const Point    axis   = turn ? I * conj(rotation) : conj(rotation);
    const PetscInt shapes = half[1 - turn] > 1e-12 * half[turn] ? SHAPES + (demand->damped ? LOPSIDED_SHAPES : 0) : 1;

    if (half[turn] < half[1 - turn] / 4 || half[turn] <= 0) continue;
    for (PetscInt shape = 0; shape < shapes; shape++) {
      /* A lopsided one has its spare length on the left, since any on the right shortens the cycles. */
      const double spare =
          half[turn] * (shape < SHAPES ? ldexp(1e-8, 2 * (int)shape) : ldexp(0.025, (int)shape - SHAPES));
      const Point     shift     = shape < SHAPES ? 0 : -spare * creal(axis) * axis;
      const Ellipse   candidate = EllipseThrough(count, points, centre + shift, axis, half[turn] + spare, least);
      const PetscReal steps     = EllipseTotalSteps(&candidate, demand);

      if (steps >= fewest) continue;
      fewest   = steps;
      *ellipse = candidate;
    }
  }
}

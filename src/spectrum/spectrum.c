#include "spectrum/spectrum.h"
#include <float.h>
#include "spectrum/oscillation.h"

enum {
  MOST_MISSES = 5,
  /* When holding the eigenvalues has twice not been enough, the matrix is too far from normal for their bounds to help.
   */
  BOUNDED_MISSES = 2
};

/* The least push outwards, as a share of the half-width. It doubles with each miss. */
static const PetscReal MARGIN = 0.015;

/* A bound from the entries that is too wide by these shares of the half-width, along the real axis of B and along the
   imaginary one, costs 6% more steps, which is less than a miss would. A tolerance relative to b does without. */
static const PetscReal NEAR_DECAY = 0.25, NEAR_OSCILLATION = 0.06;

/* From a b on less than this share of the rows, a probe sees only their surroundings, and faster decay is likely
   elsewhere. The guess is then pushed by the second share, and on to the discs' edge if that takes at most the third
   times the steps. */
static const PetscReal LOCAL_START = 0.01, UNSEEN_MARGIN = 0.75, UNSEEN_RISK = 1.8;

/* From this asymmetry on H shows a drift. Its field of values is then wider than needed: the second share will do. */
static const PetscReal DRIFT_ASYMMETRY = 0.3, DRIFT_SHARE = 0.7;

/* A probe that has amplified the rounding of b keeps up to this asymmetry under a normal matrix. */
static const PetscReal SLIGHT_ASYMMETRY = 1e-6;

/* Each miss makes it more likely that the next guess fails too, by about this share of its steps. */
static const PetscReal MISS_SURCHARGE = 0.3;

/* Ten Ritz values of an interval are at most a sixth of it apart. */
static const PetscReal EVEN_GAP = 0.22;

/* Source terms put Ritz values where A has none, by an amount that matters once |t| has grown by this factor. */
static const PetscReal SOURCE_VALIDITY = 4;

/* Slower growth a step comes from points that a probe can place only roughly, which will do at the damped end. */
static const PetscReal RESOLVED_RATE = 0.03;

/* A region widened by a measured rate of growth goes this much further. */
static const PetscReal RATE_SAFETY = 1.1;

/* Oscillations found for one time serve for times up to this much longer, which damp more of them. */
static const PetscReal OSCILLATION_VALIDITY = 10;

/* An enclosure follows the discs while their extent changes by less than this factor at a time. */
static const PetscReal SLIGHT_CHANGE = 2;

typedef struct {
  PetscReal box[4]; /* zeros if not known */
} Discs;

/* What holds for one version of the matrices. */
typedef struct {
  PetscInt    version, seen_version;
  PetscBool   normal;
  PetscBool   local; /* the enclosure began with a b on few of the rows */
  Enclosure   enclosure;
  PetscReal   enclosure_time; /* if source terms shaped the enclosure, the |t| up to which it holds; otherwise 0 */
  RitzValues  sure;           /* of the last probe that looked normal, so that the spectrum reaches as far as they do */
  PetscInt    misses;
  Discs       discs;            /* of the entries that the enclosure is for */
  PetscReal   widest_gap;       /* among the Ritz values of any probe */
  Oscillation oscillation;      /* of B/|t| */
  PetscScalar oscillation_time; /* that they outlive, times t; 0 if none were looked for */
  RateSurvey  survey;
  PetscScalar survey_time; /* 0 if there is none */
} Knowledge;

struct Spectrum_ {
  const Settings *settings;
  Operator        B;
  const Equation *equation;
  Arnoldi         probe;
  Knowledge       known;
  PetscReal       decay_of_b;
};

PetscErrorCode SpectrumCreate(const Settings *settings, Operator B, Spectrum *spectrum)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(spectrum));
  (*spectrum)->settings = settings;
  (*spectrum)->B        = B;
  (*spectrum)->equation = OperatorGetEquation(B);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectrumDestroy(Spectrum *spectrum)
{
  PetscFunctionBegin;
  if (*spectrum) PetscCall(ArnoldiDestroy(&(*spectrum)->probe));
  PetscCall(PetscFree(*spectrum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SpectrumBegin(Spectrum spectrum)
{
  const Equation *equation = spectrum->equation;
  Knowledge      *known    = &spectrum->known;

  spectrum->decay_of_b = 0;
  if (known->seen_version != equation->seen_version) *known = (Knowledge){0};
  /* Chebyshev cycles notice when the enclosure is wrong, so it can outlast a change that is only possible. */
  if (known->version != equation->version)
    *known = (Knowledge){.version        = equation->version,
                         .seen_version   = equation->seen_version,
                         .normal         = (PetscBool)(known->normal && !equation->plain_aij),
                         .enclosure      = known->enclosure,
                         .enclosure_time = known->enclosure_time,
                         .misses         = known->misses,
                         .widest_gap     = known->widest_gap,
                         .discs          = known->discs};
  if (known->enclosure_time > 0 && PetscAbsScalar(equation->t) > known->enclosure_time) {
    known->enclosure.count = 0;
    known->enclosure_time  = 0;
  }
}

/* Whether the ratio of two times is real, and between these. */
static PetscBool IsOnRay(PetscScalar ratio, PetscReal least, PetscReal most)
{
  return (PetscBool)(PetscRealPart(ratio) >= least && PetscRealPart(ratio) <= most &&
                     PetscAbsReal(PetscImaginaryPart(ratio)) <= 4 * PETSC_MACHINE_EPSILON * PetscRealPart(ratio));
}

/* After a slight change of the entries, the eigenvalues are taken to have moved as Gershgorin's discs have. */
static void FollowDiscs(Knowledge *known)
{
  PetscReal *const       before = known->discs.box;
  const PetscReal *const now    = known->survey.box;
  const PetscReal        factor = (now[0] + now[1] + now[2] + now[3]) / (before[0] + before[1] + before[2] + before[3]);

  if (isfinite(factor) && (before[0] != now[0] || before[1] != now[1] || before[2] != now[2] || before[3] != now[3])) {
    if (factor < SLIGHT_CHANGE && factor > 1 / SLIGHT_CHANGE) EnclosureMove(&known->enclosure, before, now);
    else known->enclosure.count = 0;
  }
  memcpy(before, now, sizeof(known->discs.box));
}

PetscErrorCode SpectrumSurvey(Spectrum spectrum, RateSurvey *survey)
{
  const Equation *equation = spectrum->equation;
  Knowledge      *known    = &spectrum->known;
  PetscScalar     ratio    = known->survey_time != 0 ? equation->t / known->survey_time : 0;

  PetscFunctionBegin;
  if (!IsOnRay(ratio, DBL_MIN, PETSC_MAX_REAL)) {
    PetscCall(SurveyRates(equation->A, equation->M, equation->t, &known->survey));
    known->survey_time = equation->t;
    FollowDiscs(known);
    ratio = 1;
  }
  *survey = known->survey;
  survey->stiffness *= PetscRealPart(ratio);
  survey->norm *= PetscRealPart(ratio);
  survey->growth_bound *= PetscRealPart(ratio);
  survey->suspected_growth *= PetscRealPart(ratio);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SpectrumLimitGrowth(Spectrum spectrum, const RateSurvey *other, RateSurvey *survey)
{
  survey->growth_bound        = PetscMin(survey->growth_bound, other->growth_bound);
  survey->suspected_growth    = PetscMin(survey->suspected_growth, other->suspected_growth);
  spectrum->known.survey      = *survey;
  spectrum->known.survey_time = spectrum->equation->t;
}

PetscBool SpectrumIsNormal(Spectrum spectrum)
{
  return spectrum->known.normal;
}

void SpectrumObserve(Spectrum spectrum, const Arnoldi *arnoldi, PetscBool from_b)
{
  /* Later cycles may reach a part of the matrix that b did not. */
  if (from_b) spectrum->known.normal = ArnoldiLooksNormal(arnoldi);
  else if (ArnoldiAsymmetry(arnoldi) > NORMAL_ASYMMETRY) spectrum->known.normal = PETSC_FALSE;
}

static PetscErrorCode GershgorinBox(Spectrum spectrum, Point rotation, PetscReal box[4])
{
  const Equation *equation = spectrum->equation;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(box, spectrum->known.survey.box, 4));
  /* Quarter turns only exchange the sides. */
  for (Point turn = 1; spectrum->known.survey.known; turn *= I) {
    if (cabs(rotation - turn) < PETSC_SMALL) PetscFunctionReturn(PETSC_SUCCESS);
    if (turn == -I) break;
    PetscCall(PetscArraycpy(box, ((PetscReal[]){box[3], box[2], box[0], box[1]}), 4));
  }
  PetscCall(EntriesGershgorinBox(equation->A, PointToScalar(rotation), box));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, box, 4, MPIU_REAL, MPIU_MAX, equation->workspace->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the discs leave no room for growth, as for a Markov chain or upwind transport. */
static PetscBool IsDissipative(const Knowledge *known)
{
  return (PetscBool)(known->survey.known && known->survey.growth_bound <= PETSC_SMALL * known->survey.norm &&
                     isfinite(known->survey.growth_bound));
}

/*
  Ritz values tell nothing of a drift that has not come full circle. It shows in the field of values of H, which is
  about the ellipse of its last rows. Only in a dissipative matrix is that field not inflated by the units.
*/
static void EncloseDrift(Spectrum spectrum, const Arnoldi *arnoldi)
{
  if (!IsDissipative(&spectrum->known) || ArnoldiAsymmetry(arnoldi) < DRIFT_ASYMMETRY) return;
  const PetscScalar *H     = arnoldi->H + (arnoldi->steps - 2) * (arnoldi->ld + 1);
  const PetscReal    below = PetscAbsScalar(H[1]), above = PetscRealPart(H[arnoldi->ld]);
  const PetscReal    a = PetscAbsReal(below + above), b = DRIFT_SHARE * PetscAbsReal(below - above);

  EnclosureFatten(&spectrum->known.enclosure, spectrum->equation->t, &(Ellipse){H[0], (a - b) / 2, (a + b) / 2}, 0, 0);
}

static PetscErrorCode IsLocal(const Vector *b, PetscReal norm, PetscBool *local)
{
  PetscReal sum;
  PetscInt  n;

  PetscFunctionBegin;
  PetscCall(VecGetSize(b->vec, &n));
  PetscCall(VecNorm(b->vec, NORM_1, &sum));
  *local = (PetscBool)(sum > 0 && PetscSqr(sum / norm) < LOCAL_START * (PetscReal)n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectrumEnclose(Spectrum spectrum, const Arnoldi *arnoldi, const Vector *b)
{
  const Equation *equation  = spectrum->equation;
  Knowledge      *known     = &spectrum->known;
  const PetscBool bounded   = (PetscBool)(known->misses < BOUNDED_MISSES && equation->plain_aij && !equation->M);
  const PetscReal margin    = ldexp(MARGIN, (int)known->misses);
  Push            pushes[2] = {{.least = margin}, {.least = margin}};
  RitzValues      ritz;
  PetscReal       box[4];

  PetscFunctionBegin;
  PetscCall(RitzValuesCompute(arnoldi->steps, arnoldi->H, arnoldi->ld, equation->t, &ritz));
  if (!ritz.count) {
    SpectrumGiveUp(spectrum);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (bounded) PetscCall(GershgorinBox(spectrum, ritz.rotation, box));
  if (WantsDigitsOfX(spectrum->settings)) {
    const Point axis = equation->t * conj(ritz.rotation);
    const int   real = fabs(cimag(axis)) > fabs(creal(axis));

    if (b && bounded) PetscCall(IsLocal(b, arnoldi->start_norm, &known->local));
    pushes[real].near  = NEAR_DECAY;
    pushes[!real].near = NEAR_OSCILLATION;
    if (known->local) pushes[real].least = UNSEEN_MARGIN;
    EncloseDrift(spectrum, arnoldi);
  }
  EnclosureAdd(&known->enclosure, &ritz, bounded ? box : NULL, pushes);
  if (ritz.count == PROBE_STEPS && !equation->sources.order && ArnoldiAsymmetry(arnoldi) < SLIGHT_ASYMMETRY)
    known->sure = ritz;
  known->widest_gap = PetscMax(known->widest_gap, RitzValuesWidestGap(&ritz));
  if (b && !known->misses) {
    spectrum->decay_of_b = PETSC_MAX_REAL;
    for (PetscInt i = 0; i < ritz.count; i++)
      spectrum->decay_of_b = fmin(spectrum->decay_of_b, -creal(equation->t * ritz.values[i]));
    known->normal = ArnoldiLooksNormal(arnoldi);
  }
  if (equation->sources.order) known->enclosure_time = SOURCE_VALIDITY * PetscAbsScalar(equation->t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectrumProbe(Spectrum spectrum, Vector *start, PetscReal norm, PetscBool from_b)
{
  PetscFunctionBegin;
  PetscCall(ArnoldiProbe(&spectrum->probe, spectrum->B, start, norm, PROBE_STEPS));
  if (!spectrum->equation->failure->reason)
    PetscCall(SpectrumEnclose(spectrum, &spectrum->probe, from_b ? start : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SpectrumIsEnclosed(Spectrum spectrum)
{
  return (PetscBool)(spectrum->known.enclosure.count > 0);
}

PetscBool SpectrumIsEven(Spectrum spectrum)
{
  return (PetscBool)(spectrum->known.widest_gap > 0 && spectrum->known.widest_gap < EVEN_GAP);
}

PetscReal SpectrumDecayOfB(Spectrum spectrum)
{
  return spectrum->decay_of_b;
}

PetscReal SpectrumSureGrowth(Spectrum spectrum)
{
  const RitzValues *sure = &spectrum->known.sure;
  PetscReal         rate = -INFINITY, size = 0;

  for (PetscInt i = 0; i < sure->count; i++) {
    rate = fmax(rate, creal(spectrum->equation->t * sure->values[i]));
    size = fmax(size, cabs(spectrum->equation->t * sure->values[i]));
  }
  return rate - 100 * SLIGHT_ASYMMETRY * size; /* by which that asymmetry may have moved them */
}

/*
  One disc round all of Gershgorin's, if their centres are real. No power of the matrix can outgrow it, however far that
  is from normal. For a Markov chain its series is the method of uniformisation.
*/
static PetscBool FindDisc(Spectrum spectrum, PetscBool origin, Ellipse *disc)
{
  const Equation  *equation = spectrum->equation;
  const PetscReal *box      = spectrum->known.survey.box;
  const PetscReal  left = origin ? PetscMin(-box[0], 0) : -box[0], right = origin ? PetscMax(box[1], 0) : box[1];

  *disc = (Ellipse){equation->t * (left + right) / 2, 0, PetscAbsScalar(equation->t) * (right - left) / 2};
  return (PetscBool)(spectrum->known.survey.known && !equation->M && box[2] == box[3] && disc->p > 1 &&
                     2 * box[2] <= (1 + PETSC_SMALL) * (right - left));
}

static Ellipse FitToEdgeOfDisc(Spectrum spectrum, const Ellipse *disc, const EllipseDemand *demand)
{
  Enclosure wider = spectrum->known.enclosure;
  Ellipse   ellipse;

  EnclosureAddPoint(&wider, (disc->centre - disc->p) / spectrum->equation->t);
  EnclosureFit(&wider, spectrum->equation->t, demand, &ellipse);
  return ellipse;
}

static Ellipse Safer(Ellipse safe, Ellipse guess, PetscReal risk, const EllipseDemand *demand)
{
  return EllipseTotalSteps(&safe, demand) < risk * EllipseTotalSteps(&guess, demand) ? safe : guess;
}

Ellipse SpectrumFit(Spectrum spectrum, const EllipseDemand *demand)
{
  const Knowledge *known = &spectrum->known;
  const PetscReal  risk  = 1 + MISS_SURCHARGE * (PetscReal)known->misses;
  Ellipse          guess, disc;

  EnclosureFit(&known->enclosure, spectrum->equation->t, demand, &guess);
  if (!WantsDigitsOfX(spectrum->settings) || !FindDisc(spectrum, demand->origin, &disc)) return guess;
  if (known->local && PetscRealPart(guess.q) > 0 && PetscImaginaryPart(disc.centre) == 0)
    guess = Safer(FitToEdgeOfDisc(spectrum, &disc, demand), guess, UNSEEN_RISK * risk, demand);
  return known->normal ? guess : Safer(disc, guess, risk, demand);
}

/*
  The vector that grew is rich in whatever the ellipse missed, so a probe from it finds that. Convection under stiff
  diffusion lies too close to the ellipse for a probe to resolve, but then the rate of growth says how close.
*/
PetscErrorCode SpectrumWiden(Spectrum spectrum, const Escape *escape, Vector *y, PetscReal norm)
{
  const Equation *equation  = spectrum->equation;
  Knowledge      *known     = &spectrum->known;
  Arnoldi        *probe     = &spectrum->probe;
  Vector         *grown     = escape->grown;
  PetscReal       explained = 0;
  RitzValues      ritz;

  PetscFunctionBegin;
  known->misses++;
  if (known->enclosure.count + PROBE_STEPS > ENCLOSURE_CAPACITY) SpectrumGiveUp(spectrum);
  if (equation->failure->reason || !SpectrumCanEnclose(spectrum)) PetscFunctionReturn(PETSC_SUCCESS);
  if (grown) PetscCall(VectorsCombine(equation->workspace, 1, &(PetscScalar){1 / escape->norm}, &grown, grown, NULL));
  PetscCall(ArnoldiProbe(probe, spectrum->B, grown ? grown : y, grown ? 1 : norm, PROBE_STEPS));
  if (equation->failure->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RitzValuesCompute(probe->steps, probe->H, probe->ld, 1, &ritz));
  for (PetscInt i = 0; i < ritz.count; i++)
    if (escape->rate > RESOLVED_RATE || creal(ritz.values[i]) < PetscRealPart(escape->ellipse.centre))
      explained = PetscMax(explained, EllipseLevel(&escape->ellipse, ritz.values[i]));
  if (grown && explained < escape->rate / 2)
    EnclosureFatten(&known->enclosure, equation->t, &escape->ellipse, RATE_SAFETY * escape->rate,
                    IsDissipative(known) && WantsDigitsOfX(spectrum->settings) ? 0 : PETSC_INFINITY);
  else PetscCall(SpectrumEnclose(spectrum, probe, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt SpectrumMisses(Spectrum spectrum)
{
  return spectrum->known.misses;
}

void SpectrumConfirm(Spectrum spectrum)
{
  spectrum->known.misses = 0;
}

PetscBool SpectrumCanEnclose(Spectrum spectrum)
{
  return (PetscBool)(spectrum->known.misses < MOST_MISSES);
}

void SpectrumGiveUp(Spectrum spectrum)
{
  spectrum->known.misses = MOST_MISSES;
}

PetscErrorCode SpectrumOscillation(Spectrum spectrum, PetscReal time, Oscillation *oscillation)
{
  Knowledge      *known = &spectrum->known;
  const PetscReal size  = PetscAbsScalar(spectrum->equation->t);

  PetscFunctionBegin;
  if (known->oscillation_time == 0 ||
      !IsOnRay(time * spectrum->equation->t / known->oscillation_time, 1 - 1e-9, OSCILLATION_VALIDITY)) {
    PetscCall(OscillationFind(spectrum->B, &spectrum->probe, time, oscillation));
    known->oscillation      = (Oscillation){oscillation->frequency / size, oscillation->transport / size};
    known->oscillation_time = time * spectrum->equation->t;
  }
  *oscillation = (Oscillation){size * known->oscillation.frequency, size * known->oscillation.transport};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Samples of A(t) and g(t) = f(t, 0), and their weighted sums.

  A matrix with entries is kept. One without cannot be, and holds one time only, so its products are
  A(t) x = f(t, x) - g(t). For a linear f that is exact, and needs no Jacobian at all.
*/
#include "ts/magnus_state.h"

/* Linearity is tried with this factor, which is negative and, if scalars are, complex: |u| and conj(u) then fail. */
#if defined(PETSC_USE_COMPLEX)
#define TRIAL_FACTOR PetscCMPLX(-GOLDEN_SECTION, GOLDEN_SECTION)
#else
#define TRIAL_FACTOR (-GOLDEN_SECTION)
#endif

/* A departure from linearity that changes a step by less than this part of the allowance is let pass. */
static const PetscReal HARMLESS_SHARE = 1e-4;

PetscErrorCode SamplesBegin(TS ts)
{
  Stepper    *stepper = ts->data;
  Magnus     *magnus  = stepper->magnus;
  const Form *form    = &stepper->form;
  PetscBool   own_function;

  PetscFunctionBegin;
  magnus->sign = form->source == JACOBIAN_IMPLICIT ? -1 : 1;
  PetscCall(TermsFind(ts, &magnus->terms));
  PetscCall(TermsAreFunction(ts, &own_function));
  magnus->homogeneous = (PetscBool)(!form->has_F && (form->G_is_product || own_function));
  if (magnus->terms) magnus->knowledge = KNOWN_BY_TERMS;
  else magnus->knowledge = form->matrix_free || form->source == JACOBIAN_SNES ? KNOWN_BY_FUNCTION : KNOWN_BY_ENTRIES;
  if (magnus->terms) PetscCall(TermsPrepare(magnus->terms));
  if (magnus->entries.bloated) PetscCall(EntriesReset(&magnus->entries));
  if (stepper->zero) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StepperNeedVec(stepper, &stepper->zero));
  PetscCall(VecZeroEntries(stepper->zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once a step is over the user may have declared other terms, and those of the step are then gone. */
PetscErrorCode SamplesForget(TS ts)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  stepper->magnus->count = 0;
  if (stepper->has_model) PetscCall(SamplesBegin(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* alone says whether the samples before this one are lost. */
static PetscErrorCode SampleEntries(TS ts, PetscInt index, PetscBool *alone)
{
  Stepper *stepper = ts->data;
  Magnus  *magnus  = stepper->magnus;
  Keeping  keeping;
  Mat      A, B;

  PetscFunctionBegin;
  PetscCall(JacobianEvaluate(ts, magnus->samples[index].time, stepper->zero, &A, &B));
  PetscCall(EntriesKeep(&magnus->entries, A, stepper->start, index, &keeping));
  if (keeping == SAMPLE_UNREADABLE) magnus->knowledge = KNOWN_BY_FUNCTION;
  *alone = (PetscBool)(keeping == SAMPLE_KEPT_ALONE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* index is that of the sample at t, which may be there already; or -1 if all samples are to be taken again. */
static PetscErrorCode TakeSample(TS ts, PetscReal t, PetscInt *index)
{
  Stepper  *stepper = ts->data;
  Magnus   *magnus  = stepper->magnus;
  Sample   *sample  = &magnus->samples[magnus->count];
  PetscBool alone   = PETSC_FALSE;

  PetscFunctionBegin;
  for (*index = 0; *index < magnus->count; ++*index)
    if (magnus->samples[*index].time == t) PetscFunctionReturn(PETSC_SUCCESS);
  magnus->count++;
  magnus->taken++;
  sample->time        = t;
  sample->source_norm = 0;
  PetscCall(Announce(ts, t));
  if (!magnus->homogeneous) {
    PetscCall(StepperNeedVec(stepper, &sample->source));
    PetscCall(Evaluate(ts, t, stepper->zero, sample->source));
    PetscCall(VecNorm(sample->source, NORM_2, &sample->source_norm));
  }
  if (PetscIsInfOrNanReal(sample->source_norm)) PetscCall(StepperFail(stepper, NOT_FINITE));
  if (magnus->knowledge == KNOWN_BY_TERMS) PetscCall(TermsEvaluate(ts, magnus->terms, t, *index));
  if (magnus->knowledge == KNOWN_BY_ENTRIES) PetscCall(SampleEntries(ts, *index, &alone));
  if (alone && *index > 0) {
    magnus->count = 0;
    *index        = -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* indices[j] is that of the sample at times[j]. Any other samples may be lost. */
PetscErrorCode SamplesTake(TS ts, PetscInt count, const PetscReal times[], PetscInt indices[])
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j = indices[j] < 0 ? 0 : j + 1) PetscCall(TakeSample(ts, times[j], &indices[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* value = f(t, x) - g(t), at the time of the sample. */
static PetscErrorCode EvaluateWithoutSource(TS ts, const Sample *sample, Vec x, Vec value)
{
  PetscFunctionBegin;
  PetscCall(Evaluate(ts, sample->time, x, value));
  if (sample->source_norm != 0) PetscCall(VecAXPY(value, -1, sample->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x is scaled to what g can add in a step, so that the rounding of g in f - g does no more harm than in f itself. */
static PetscErrorCode MultiplyByFunction(TS ts, Vec x, Vec y)
{
  Stepper  *stepper = ts->data;
  Magnus   *magnus  = stepper->magnus;
  PetscReal reach = 0, norm = 0, scale;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < magnus->count; j++) reach = PetscMax(reach, stepper->step * magnus->samples[j].source_norm);
  if (reach > 0) PetscCall(VecNorm(x, NORM_2, &norm));
  scale = norm > 0 ? PetscMax(1, reach / norm) : 1;
  PetscCall(StepperNeedVec(stepper, &magnus->argument));
  PetscCall(StepperNeedVec(stepper, &magnus->value));
  PetscCall(VecAXPBY(magnus->argument, scale, 0, x));
  PetscCall(VecZeroEntries(y));
  for (PetscInt j = 0; j < magnus->count; j++) {
    if (magnus->weights[j] == 0) continue;
    PetscCall(EvaluateWithoutSource(ts, &magnus->samples[j], magnus->argument, magnus->value));
    PetscCall(VecAXPY(y, magnus->weights[j] / scale, magnus->value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(TS ts, Vec x, Vec y)
{
  const Magnus *magnus = MagnusOf(ts);

  return magnus->terms ? SumMultiply(&magnus->terms->sum, x, y) : MultiplyByFunction(ts, x, y);
}

/* Terms with entries take any vectors, which saves the shell's copies. */
static PetscErrorCode MatMult_Terms(Mat shell, Vec x, Vec y)
{
  TS ts;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &ts));
  PetscCall(SumMultiply(&MagnusOf(ts)->terms->sum, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of the samples' matrices with these weights; NULL if they are known only by the function. */
static Sum *Weigh(Magnus *magnus, const PetscReal weights[])
{
  if (magnus->knowledge == KNOWN_BY_FUNCTION) return NULL;
  if (magnus->terms) TermsWeigh(magnus->terms, magnus->count, weights);
  else EntriesWeigh(&magnus->entries, magnus->sign, weights);
  return magnus->terms ? &magnus->terms->sum : &magnus->entries.sum;
}

static PetscErrorCode UpdateShell(TS ts, PetscBool direct)
{
  Stepper  *stepper = ts->data;
  Magnus   *magnus  = stepper->magnus;
  PetscBool whole;

  PetscFunctionBegin;
  if (magnus->terms) {
    PetscCall(SumPack(&magnus->terms->sum, stepper->mfn, &whole));
    SumFuse(&magnus->terms->sum);
  }
  if (direct != magnus->direct) PetscCall(MatDestroy(&magnus->shell));
  if (!magnus->shell) {
    PetscCall(ShellCreate(ts, Multiply, &magnus->shell));
    if (direct) PetscCall(MatShellSetOperation(magnus->shell, MATOP_MULT, (MatOperationPointer)MatMult_Terms));
    magnus->direct = direct;
  }
  PetscCall(PetscObjectStateIncrease((PetscObject)magnus->shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the MFN the weighted sum of the matrices. */
static PetscErrorCode SetMatrix(TS ts)
{
  Stepper  *stepper = ts->data;
  Magnus   *magnus  = stepper->magnus;
  PetscBool stored  = PETSC_FALSE, sai;

  PetscFunctionBegin;
  PetscCall(MFNARTGetSAI(stepper->mfn, &sai));
  if (magnus->terms) PetscCall(TermsHaveEntries(magnus->terms, &stored));
  const PetscBool assemble = (PetscBool)(magnus->knowledge == KNOWN_BY_ENTRIES || (stored && sai));

  if (!assemble) PetscCall(UpdateShell(ts, stored));
  else if (magnus->terms) PetscCall(TermsAssemble(magnus->terms, &magnus->assembled));
  else PetscCall(EntriesAssemble(&magnus->entries, &magnus->assembled));
  stepper->jacobian.matrix = assemble ? magnus->assembled : magnus->shell;
  stepper->jacobian.sign   = 1;
  PetscCall(PhiSetMatrices(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* source is the weighted sum of the sources, or NULL if they are zero. */
static PetscErrorCode CombineSources(TS ts, Vec *source)
{
  Stepper *stepper = ts->data;
  Magnus  *magnus  = stepper->magnus;

  PetscFunctionBegin;
  *source = NULL;
  for (PetscInt j = 0; j < magnus->count; j++) {
    if (magnus->samples[j].source_norm == 0 || magnus->weights[j] == 0) continue;
    PetscCall(StepperNeedVec(stepper, &magnus->source));
    PetscCall(VecAXPBY(magnus->source, magnus->weights[j], *source ? 1 : 0, magnus->samples[j].source));
    *source = magnus->source;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the user has left open how the exponentials are computed. */
static PetscErrorCode MayChoose(MFN mfn, PetscBool *may)
{
  MFNARTBasis basis;
  PetscBool   sai;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)mfn, MFNART, may));
  if (!*may) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MFNARTGetBasis(mfn, &basis));
  PetscCall(MFNARTGetSAI(mfn, &sai));
  *may = (PetscBool)(basis == MFNART_BASIS_AUTO && !sai);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrySeries(TS ts, PhiPurpose purpose, Sum *sum, Vec source, PetscReal span, Vec u, PetscBool *done)
{
  Stepper  *stepper = ts->data;
  Magnus   *magnus  = stepper->magnus;
  PetscBool can     = PETSC_FALSE;

  PetscFunctionBegin;
  *done = PETSC_FALSE;
  if (sum && !stepper->mass.matrix) PetscCall(MayChoose(stepper->mfn, &can));
  if (!can || !SeriesSuits(&magnus->series, sum, span, (PetscBool)(source != NULL))) PetscFunctionReturn(PETSC_SUCCESS);
  if (!magnus->terms) PetscCall(EntriesFill(&magnus->entries));
  PetscCall(SumPack(sum, stepper->mfn, &can));
  if (can) PetscCall(SeriesSolve(ts, purpose, sum, source, span, u, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes u through the span with the weighted sum of the samples, or fails the stepper. */
PetscErrorCode SamplesSolve(TS ts, PhiPurpose purpose, PetscReal span, Vec u)
{
  Magnus   *magnus               = MagnusOf(ts);
  Vec       b[EXPRB_MAX_PHI + 1] = {u};
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(CombineSources(ts, &b[1]));
  PetscCall(TrySeries(ts, purpose, Weigh(magnus, magnus->weights), b[1], span, u, &done));
  if (done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetMatrix(ts));
  PetscCall(PhiSolve(ts, purpose, b, 1, &span, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* product = A (u + z v) at the first sample, as the steps would have it. trial is u + z v. Uses v as work space. */
static PetscErrorCode Predict(TS ts, Vec u, Vec v, Vec trial, Vec product)
{
  Magnus       *magnus = MagnusOf(ts);
  const Sample *sample = &magnus->samples[0];
  Sum          *sum    = Weigh(magnus, (PetscReal[MAGNUS_MOST_SAMPLES]){1});

  PetscFunctionBegin;
  if (sum) {
    if (!magnus->terms) PetscCall(EntriesFill(&magnus->entries));
    SumFuse(sum);
    PetscCall(SumMultiply(sum, trial, product));
  } else {
    PetscCall(EvaluateWithoutSource(ts, sample, v, product));
    PetscCall(EvaluateWithoutSource(ts, sample, u, v));
    PetscCall(VecAYPX(product, TRIAL_FACTOR, v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The trial vector has the sizes of u's entries, but is rough, so that the terms of A trial do not cancel. */
static PetscErrorCode IsLinear(TS ts, Vec u, PetscBool *linear)
{
  Stepper      *stepper = ts->data;
  Magnus       *magnus  = stepper->magnus;
  const Sample *sample  = &magnus->samples[0];
  Vec           trial = stepper->work[0], mismatch = stepper->work[1];
  PetscReal     size, distance;

  PetscFunctionBegin;
  PetscCall(NeedProbe(ts));
  PetscCall(StepperNeedVec(stepper, &magnus->argument));
  PetscCall(StepperNeedVec(stepper, &magnus->value));
  PetscCall(VecPointwiseMult(magnus->argument, stepper->probe, u));
  PetscCall(VecWAXPY(trial, TRIAL_FACTOR, magnus->argument, u));
  PetscCall(Predict(ts, u, magnus->argument, trial, magnus->value));
  PetscCall(EvaluateWithoutSource(ts, sample, trial, mismatch));
  PetscCall(VecNorm(mismatch, NORM_2, &size));
  PetscCall(VecAXPY(mismatch, -1, magnus->value));
  PetscCall(VecNorm(mismatch, NORM_2, &distance));
  *linear = (PetscBool)(!PetscIsInfOrNanReal(distance) &&
                        (distance <= ROUNDING_LEVEL * (size + sample->source_norm) ||
                         (!stepper->mass.matrix && distance * stepper->step <= HARMLESS_SHARE * stepper->allowance)));
  if (!PetscIsInfOrNanReal(distance)) PetscFunctionReturn(PETSC_SUCCESS);
  /* A linear f that is finite at u is finite everywhere. If it is not, the step fails for that. */
  PetscCall(Evaluate(ts, sample->time, u, mismatch));
  PetscCall(VecNorm(mismatch, NORM_2, &size));
  *linear = (PetscBool)PetscIsInfOrNanReal(size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares f with the first sample, near u. */
PetscErrorCode SamplesRefuseNonlinear(TS ts, Vec u)
{
  static const char *const doubts[] = {[KNOWN_BY_ENTRIES]  = ", or its Jacobian is not exact",
                                       [KNOWN_BY_FUNCTION] = "",
                                       [KNOWN_BY_TERMS]    = ", or differs from the declared terms"};
  Magnus                  *magnus   = MagnusOf(ts);
  PetscBool                linear;
  PetscReal                norm;

  PetscFunctionBegin;
  PetscCall(IsLinear(ts, u, &linear));
  PetscCheck(
      linear, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP,
      "magnus solves only u' = A(t) u + g(t), but at t = %g the function is nonlinear in u%s; use -ts_type exprb",
      (double)magnus->samples[0].time, doubts[magnus->knowledge]);
  PetscCall(VecNorm(u, NORM_2, &norm));
  if (norm > 0) magnus->found_linear = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SamplesReset(Magnus *magnus)
{
  PetscFunctionBegin;
  for (int j = 0; j < MAGNUS_MOST_SAMPLES; j++) PetscCall(VecDestroy(&magnus->samples[j].source));
  PetscCall(EntriesReset(&magnus->entries));
  PetscCall(MatDestroy(&magnus->assembled));
  PetscCall(MatDestroy(&magnus->shell));
  PetscCall(VecDestroy(&magnus->source));
  PetscCall(VecDestroy(&magnus->argument));
  PetscCall(VecDestroy(&magnus->value));
  magnus->found_linear = PETSC_FALSE;
  magnus->series       = (Series){0};
  magnus->taken        = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds M in F(t, u, u') = M u' + F(t, u, 0), and refuses an F that is not of that form with M constant. */
#include "ts/stepper.h"

/* F is linear in u', so a difference over any distance is exact. Over this one, a power of two, F(t, u, 0) is lost in
   rounding rather than M. */
static const PetscReal FAR = 1 / (PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON);

/* How far a product with the same M may differ, relatively: well above rounding, well below any tolerance. */
static const PetscReal SAME_MASS = 1e-3 * PETSC_SQRT_MACHINE_EPSILON;

/* A term of F that is not linear in u' is harmless below this part of the error allowed in a step. */
static const PetscReal HARMLESS_SHARE = 0.1;

/* product = M(t, u) x, given offset = F(t, u, 0). */
static PetscErrorCode Difference(TS ts, PetscReal t, Vec u, Vec offset, Vec x, Vec product)
{
  Mass     *mass = &((Stepper *)ts->data)->mass;
  PetscReal norm, scale;

  PetscFunctionBegin;
  PetscCall(VecNorm(x, NORM_INFINITY, &norm));
  scale = norm > 0 ? FAR / norm : 1;
  PetscCall(VecAXPBY(mass->rate, scale, 0, x));
  PetscCall(EvaluateLeft(ts, t, u, mass->rate, product));
  PetscCall(VecAXPY(product, -1, offset));
  PetscCall(VecScale(product, 1 / scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At (t_n, u_n), where a shell Jacobian needs the last evaluation to be. */
static PetscErrorCode MultiplyByMass(TS ts, Vec x, Vec y)
{
  Stepper *stepper = ts->data;

  return Difference(ts, stepper->time, stepper->start, stepper->mass.offset, x, y);
}

/* The function whose Jacobian is FAR M. */
PetscErrorCode MassSample(TS ts, Vec x, Vec residual)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(VecAXPBY(stepper->mass.rate, FAR, 0, x));
  PetscCall(EvaluateLeft(ts, stepper->time, stepper->start, stepper->mass.rate, residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether product, which is overwritten, is M times the probe. Not-a-number is not. */
static PetscErrorCode MatchesImage(const Stepper *stepper, Vec product, PetscBool *matches)
{
  PetscReal size, distance;

  PetscFunctionBegin;
  PetscCall(VecAXPY(product, -1, stepper->mass.image));
  PetscCall(VecPointwiseDivide(product, product, stepper->mass.scale));
  PetscCall(VecNorm(product, NORM_2, &distance));
  PetscCall(VecNorm(stepper->probe, NORM_2, &size));
  *matches = (PetscBool)(distance <= SAME_MASS * size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* offset is F(t, u, 0). */
static PetscErrorCode IsUnchanged(TS ts, PetscReal t, Vec u, Vec offset, PetscBool *unchanged)
{
  Stepper *stepper = ts->data;

  PetscFunctionBegin;
  PetscCall(Difference(ts, t, u, offset, stepper->probe, stepper->work[1]));
  PetscCall(MatchesImage(stepper, stepper->work[1], unchanged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes M from the user's Jacobian where that has entries. */
static PetscErrorCode Assemble(TS ts)
{
  Stepper    *stepper = ts->data;
  Mass       *mass    = &stepper->mass;
  const Form *form    = &stepper->form;
  Mat         A, B;
  PetscBool   entries;

  PetscFunctionBegin;
  if (form->source == JACOBIAN_SNES) {
    mass->sampling = PETSC_TRUE;
    PetscCall(JacobianFromSNES(ts, stepper->zero, &A, &B));
    mass->sampling = PETSC_FALSE;
  } else if (form->has_dF) {
    PetscCall(TSGetIJacobian(ts, &A, &B, NULL, NULL));
    if (form->matrix_free && !form->F_is_mass) A = B;
  } else {
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HasStoredEntries(A, &entries));
  if (!entries) PetscFunctionReturn(PETSC_SUCCESS);
  if (form->source != JACOBIAN_SNES)
    PetscCall(TSComputeIJacobian(ts, stepper->time, stepper->start, stepper->zero, form->F_is_mass ? 1 : FAR, A, B,
                                 PETSC_TRUE));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &mass->matrix));
  if (form->F_is_mass) PetscFunctionReturn(PETSC_SUCCESS);
  if (form->source != JACOBIAN_SNES) {
    PetscCall(TSComputeIJacobian(ts, stepper->time, stepper->start, stepper->zero, 0, A, B, PETSC_TRUE));
    PetscCall(MatAXPY(mass->matrix, -1, A, UNKNOWN_NONZERO_PATTERN));
  }
  PetscCall(MatScale(mass->matrix, 1 / FAR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row sums of a diagonal matrix are its entries. */
static PetscErrorCode TakeIfDiagonal(TS ts)
{
  Stepper *stepper = ts->data;
  Mass    *mass    = &stepper->mass;
  Vec      sums = stepper->work[0], product = stepper->work[1];

  PetscFunctionBegin;
  PetscCall(VecSet(product, 1));
  PetscCall(MultiplyByMass(ts, product, sums));
  PetscCall(VecPointwiseMult(product, sums, stepper->probe));
  PetscCall(MatchesImage(stepper, product, &mass->diagonal));
  if (mass->diagonal) PetscCall(CreateDiagonal(sums, &mass->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F defines M. A Jacobian that disagrees with it, as a lumped one does, gives way to products through F. */
static PetscErrorCode CreateMatrix(TS ts)
{
  Stepper  *stepper = ts->data;
  Mass     *mass    = &stepper->mass;
  PetscBool agrees  = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(TakeIfDiagonal(ts));
  if (mass->diagonal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Assemble(ts));
  if (mass->matrix) {
    PetscCall(MatMult(mass->matrix, stepper->probe, stepper->work[0]));
    PetscCall(MatchesImage(stepper, stepper->work[0], &agrees));
  }
  if (agrees) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&mass->matrix));
  PetscCall(ShellCreate(ts, MultiplyByMass, &mass->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding in F leaves far less than 1/FAR of the largest entry in a row without u'. Also sets mass->scale. */
static PetscErrorCode FindAlgebraicRows(TS ts)
{
  Stepper           *stepper = ts->data;
  Mass              *mass    = &stepper->mass;
  const PetscScalar *image;
  PetscScalar       *scale, *algebraic;
  PetscReal          largest, nothing, any;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecNorm(mass->image, NORM_INFINITY, &largest));
  nothing = (largest > 0 ? largest : 1) / FAR;
  PetscCall(VecGetLocalSize(mass->image, &n));
  PetscCall(StepperNeedVec(stepper, &mass->algebraic));
  PetscCall(VecGetArrayRead(mass->image, &image));
  PetscCall(VecGetArray(mass->scale, &scale));
  PetscCall(VecGetArray(mass->algebraic, &algebraic));
  for (PetscInt i = 0; i < n; i++) {
    algebraic[i] = PetscAbsScalar(image[i]) <= nothing ? 1 : 0;
    scale[i]     = algebraic[i] != 0 ? nothing / SAME_MASS : image[i];
  }
  PetscCall(VecRestoreArray(mass->algebraic, &algebraic));
  PetscCall(VecRestoreArray(mass->scale, &scale));
  PetscCall(VecRestoreArrayRead(mass->image, &image));
  PetscCall(VecNorm(mass->algebraic, NORM_INFINITY, &any));
  if (any == 0) PetscCall(VecDestroy(&mass->algebraic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Another distance must give the same M. */
static PetscErrorCode RefuseNonlinear(TS ts)
{
  Stepper  *stepper = ts->data;
  Mass     *mass    = &stepper->mass;
  PetscBool linear;

  PetscFunctionBegin;
  PetscCall(MassSample(ts, stepper->probe, stepper->work[0]));
  PetscCall(VecAXPBY(stepper->work[0], -1 / FAR, 1 / FAR, mass->offset));
  PetscCall(MatchesImage(stepper, stepper->work[0], &linear));
  PetscCheck(linear, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP,
             "%s needs an IFunction that is linear in u'; solve the equations for u', or use -ts_type bdf",
             StepperName(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Find(TS ts)
{
  Stepper  *stepper   = ts->data;
  Mass     *mass      = &stepper->mass;
  Vec      *vectors[] = {&mass->image, &mass->scale, &mass->rate};
  PetscBool identity;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(StepperNeedVec(stepper, vectors[i]));
  PetscCall(NeedProbe(ts));
  PetscCall(MultiplyByMass(ts, stepper->probe, mass->image));
  PetscCall(FindAlgebraicRows(ts));
  PetscCall(RefuseNonlinear(ts));
  PetscCall(VecCopy(stepper->probe, stepper->work[0]));
  PetscCall(MatchesImage(stepper, stepper->work[0], &identity));
  if (!identity) PetscCall(CreateMatrix(ts));
  mass->accepted = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Forget(Mass *mass)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&mass->matrix));
  PetscCall(VecDestroy(&mass->algebraic));
  mass->accepted = mass->diagonal = mass->sampling = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Called before a step. M may change between steps, as at an event or between two solves. */
PetscErrorCode MassUpdate(TS ts)
{
  Stepper  *stepper   = ts->data;
  Mass     *mass      = &stepper->mass;
  PetscBool unchanged = PETSC_FALSE;

  PetscFunctionBegin;
  if (stepper->form.has_F) {
    PetscCall(StepperNeedVec(stepper, &mass->offset));
    PetscCall(EvaluateLeft(ts, stepper->time, stepper->start, stepper->zero, mass->offset));
    PetscCall(RequireFinite(ts, mass->offset));
    if (StepperFailed(stepper)) PetscFunctionReturn(PETSC_SUCCESS);
    if (mass->accepted) PetscCall(IsUnchanged(ts, stepper->time, stepper->start, mass->offset, &unchanged));
  }
  if (unchanged) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ConstraintsReset(&stepper->constraints));
  PetscCall(Forget(mass));
  if (stepper->form.has_F) PetscCall(Find(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A term such as sin(u') does not show from far away, so F is also tried at the slope of the step. */
static PetscErrorCode IsLinear(TS ts, PetscBool *linear)
{
  Stepper        *stepper = ts->data;
  Mass           *mass    = &stepper->mass;
  const PetscReal t       = stepper->time + stepper->step;
  Vec             slope = mass->rate, mismatch = stepper->work[0], term = stepper->work[1];
  PetscReal       inertia, offset, distance, stiffness, size;

  PetscFunctionBegin;
  PetscCall(VecAXPBYPCZ(slope, 1 / stepper->step, -1 / stepper->step, 0, ts->vec_sol, stepper->start));
  PetscCall(EvaluateLeft(ts, t, ts->vec_sol, slope, mismatch));
  PetscCall(EvaluateLeft(ts, t, ts->vec_sol, stepper->zero, term));
  PetscCall(VecNorm(term, NORM_2, &offset));
  PetscCall(VecAXPY(mismatch, -1, term));
  PetscCall(VecAXPBYPCZ(term, 1 / stepper->step, -1 / stepper->step, 0, ts->vec_sol, stepper->start));
  PetscCall(MultiplyByMass(ts, term, term));
  PetscCall(VecNorm(term, NORM_2, &inertia));
  PetscCall(VecAXPY(mismatch, -1, term));
  PetscCall(VecNorm(mismatch, NORM_2, &distance));
  *linear = (PetscBool)(distance <= PETSC_SQRT_MACHINE_EPSILON * (inertia + offset) || PetscIsInfOrNanReal(offset));
  if (*linear) PetscFunctionReturn(PETSC_SUCCESS);
  /* Near a steady state the terms of F cancel and leave their rounding errors, which are no fault of F's form. */
  PetscCall(PhiSourceNorm(ts, mismatch, &size));
  *linear = (PetscBool)(size * stepper->step <= HARMLESS_SHARE * stepper->allowance);
  PetscCall(JacobianApply(ts, stepper->probe, term));
  PetscCall(VecNorm(term, NORM_2, &stiffness));
  PetscCall(VecNorm(ts->vec_sol, NORM_INFINITY, &size));
  if (distance <= ROUNDING_LEVEL * stiffness * size) *linear = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Called on a step that has been accepted. */
PetscErrorCode MassCheckStep(TS ts)
{
  Stepper        *stepper = ts->data;
  MPI_Comm        comm    = PetscObjectComm((PetscObject)ts);
  const PetscReal inside  = stepper->time + GOLDEN_SECTION * stepper->step;
  PetscReal       norm;
  PetscBool       unchanged, linear;

  PetscFunctionBegin;
  if (!stepper->form.has_F) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EvaluateLeft(ts, inside, ts->vec_sol, stepper->zero, stepper->work[0]));
  PetscCall(VecNorm(stepper->work[0], NORM_2, &norm));
  if (PetscIsInfOrNanReal(norm)) PetscFunctionReturn(PETSC_SUCCESS); /* outside F's domain, its form cannot be seen */
  PetscCall(IsUnchanged(ts, inside, ts->vec_sol, stepper->work[0], &unchanged));
  PetscCheck(unchanged, comm, PETSC_ERR_SUP,
             "%s needs a constant mass matrix, but dF/du' changes with t or u after t = %g; divide the equations "
             "by it, or use -ts_type bdf",
             StepperName(ts), (double)stepper->time);
  PetscCall(IsLinear(ts, &linear));
  PetscCheck(linear, comm, PETSC_ERR_SUP,
             "%s needs an IFunction that is linear in u' with a constant matrix, and after t = %g this one is not; "
             "solve the equations for u', or use -ts_type bdf",
             StepperName(ts), (double)stepper->time);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassReset(Mass *mass)
{
  Vec *vectors[] = {&mass->image, &mass->scale, &mass->offset, &mass->rate};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(Forget(mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

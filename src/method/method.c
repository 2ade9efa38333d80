/* The list of methods, and the dispatch of each operation. */
#include "method/methodimpl.h"

#define LIST_METHOD(kind) &(kind),
static const MethodKind *const KINDS[] = {METHODS(LIST_METHOD)};

PetscErrorCode MethodsCreate(MethodContext context, Method **methods)
{
  const size_t count = PETSC_STATIC_ARRAY_LENGTH(KINDS);

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count + 1, methods));
  for (size_t i = 0; i < count; i++) {
    PetscCall(PetscNew(&(*methods)[i]));
    *(*methods)[i] = (struct Method_){.kind      = KINDS[i],
                                      .settings  = context.settings,
                                      .equation  = context.equation,
                                      .workspace = context.equation->workspace,
                                      .B         = context.B,
                                      .inverse   = context.inverse,
                                      .spectrum  = context.spectrum};
    PetscCall(PetscCalloc(KINDS[i]->size, &(*methods)[i]->state));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MethodsDestroy(Method **methods)
{
  PetscFunctionBegin;
  for (Method *method = *methods; method && *method; method++) {
    if ((*method)->kind->destroy) PetscCall((*method)->kind->destroy(*method));
    PetscCall(PetscFree((*method)->state));
    PetscCall(PetscFree(*method));
  }
  PetscCall(PetscFree(*methods));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *MethodGetName(Method method)
{
  return method->kind->name;
}

Family MethodGetFamily(Method method)
{
  return method->kind->family;
}

PetscBool MethodIsEntrywise(Method method)
{
  return method->kind->entrywise;
}

Role MethodGetRole(Method method)
{
  const PetscBool must_invert = (PetscBool)(method->settings->sai || method->equation->algebraic);

  if (method->equation->function || method->kind->family == FAMILY_FUNCTION)
    return method->equation->function && method->kind->family == FAMILY_FUNCTION ? method->kind->role(method)
                                                                                 : ROLE_UNUSED;
  return must_invert && method->kind->family != FAMILY_INVERTING ? ROLE_UNUSED : method->kind->role(method);
}

void MethodBegin(Method method)
{
  if (method->kind->begin) method->kind->begin(method, (PetscBool)(method->version != method->equation->seen_version));
  method->version = method->equation->seen_version;
}

PetscErrorCode MethodProbe(Method method, const Progress *progress, PetscBool *probed)
{
  *probed = PETSC_FALSE;
  return method->kind->probe ? method->kind->probe(method, progress, probed) : PETSC_SUCCESS;
}

PetscErrorCode MethodEstimate(Method method, const Progress *progress, PetscReal to_beat, Estimate *estimate)
{
  *estimate = (Estimate){.products = PETSC_MAX_REAL, .total = PETSC_MAX_REAL};
  return method->kind->estimate(method, progress, to_beat, estimate);
}

PetscErrorCode MethodTakeCycle(Method method, const Progress *progress, Cycle *cycle)
{
  PetscFunctionBegin;
  *cycle = (Cycle){.outcome = CYCLE_DISCARDED};
  if (!MethodFailed(method)) PetscCall(method->kind->take_cycle(method, progress, cycle));
  cycle->entrywise = method->kind->entrywise;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MethodInterpolate(Method method, const Progress *progress, PetscInt i, Combination *solution)
{
  return method->kind->interpolate(method, progress, i, solution);
}

PetscErrorCode MethodEndCycle(Method method)
{
  return method->kind->end_cycle ? method->kind->end_cycle(method) : PETSC_SUCCESS;
}

CurveExtent MethodGetCurve(Method method)
{
  if (method->kind->get_curve) return method->kind->get_curve(method);
  return (CurveExtent){.obstacle = "this cycle keeps no small matrix; use -mfn_art_basis arnoldi or incomplete"};
}

PetscErrorCode MethodEvaluateCurve(Method method, PetscInt length, PetscInt count, const PetscReal s[],
                                   MFNARTResidual curve[])
{
  return MethodGetCurve(method).obstacle ? PETSC_SUCCESS
                                         : method->kind->evaluate_curve(method, length, count, s, curve);
}

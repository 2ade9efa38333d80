/*
  To add a method, write a file that defines its MethodKind, and name it in METHODS. method.h says what each operation
  must do; role and take_cycle are needed, estimate by a candidate, and interpolate if a cycle may pass an output.
*/
#ifndef MFNART_METHODIMPL_H
#define MFNART_METHODIMPL_H

#include "method/method.h"

/* The first that is required is taken, as is the first of candidates that cost the same. Dear estimates come last. */
#define METHODS(METHOD)                                                                                                \
  METHOD(FunctionMethod)                                                                                               \
  METHOD(ARTMethod)                                                                                                    \
  METHOD(ChebyshevMethod)                                                                                              \
  METHOD(RTMethod) METHOD(WholeIntervalMethod) METHOD(DenseMethod) METHOD(SAIMethod) METHOD(ResolventMethod)

typedef struct {
  const char *name;
  Family      family;
  PetscBool   entrywise; /* its rounding is in proportion to each part of y, as that of an orthogonal basis is not */
  size_t      size;      /* of the state, which starts as zeros */
  Role (*role)(Method method);
  void (*begin)(Method method, PetscBool new_matrix);
  PetscErrorCode (*probe)(Method method, const Progress *progress, PetscBool *probed);
  PetscErrorCode (*estimate)(Method method, const Progress *progress, PetscReal to_beat, Estimate *estimate);
  PetscErrorCode (*take_cycle)(Method method, const Progress *progress, Cycle *cycle);
  PetscErrorCode (*interpolate)(Method method, const Progress *progress, PetscInt i, Combination *solution);
  PetscErrorCode (*end_cycle)(Method method);
  CurveExtent (*get_curve)(Method method);
  PetscErrorCode (*evaluate_curve)(Method method, PetscInt length, PetscInt count, const PetscReal s[],
                                   MFNARTResidual curve[]);
  PetscErrorCode (*destroy)(Method method);
} MethodKind;

struct Method_ {
  const MethodKind *kind;
  const Settings   *settings;
  Equation         *equation;
  Workspace        *workspace;
  Operator          B, inverse;
  Spectrum          spectrum;
  PetscInt          version; /* of the matrices in the last solve */
  void             *state;
};

#define DECLARE_METHOD(kind) extern const MethodKind kind;
METHODS(DECLARE_METHOD)

static inline PetscBool MethodFailed(Method method)
{
  return (PetscBool)(method->equation->failure->reason != MFN_CONVERGED_ITERATING);
}

/* The time that is likely still to be covered: what remains, or less if the solution is about to vanish. */
PetscReal MethodExpectedLife(Method method, const Progress *progress);

/* The same until the solution has fallen by the digits asked for, which is as far as one cycle can follow it. */
PetscReal MethodUsefulSpan(Method method, const Progress *progress);

/* What an ellipse has to achieve for the solve to cover this span. */
EllipseDemand MethodDemand(Method method, const Progress *progress, PetscReal span);

/* How far coefficients may outgrow ||y|| before their rounding matters, for a small matrix of this norm. */
PetscReal GrowthLimit(const Progress *progress, PetscReal matrix_norm);

/* Whether a cycle may factor a rate of decay or growth out of its vectors. */
PetscBool MethodMayDamp(Method method, const Progress *progress);

/* The least share of ||y|| that a cycle's result may have, lest the rounding of y swamp it; 0 if any will do. */
PetscReal LeastResult(const Progress *progress);

/* Discards a complete cycle if rounding swamps its result or a part of it, and then sets the span to try in its place.
 */
void CycleCheckDigits(const Progress *progress, Cycle *cycle, PetscReal *shorter_span);

/* Completes a cycle with a running sum as its result: gives that the source unknowns of the time end, and a norm. */
PetscErrorCode MethodCompleteSum(Method method, const Progress *progress, Vector **sum, PetscReal end, Cycle *cycle);

#endif

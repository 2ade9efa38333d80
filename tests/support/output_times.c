#include "output_times.h"

typedef struct {
  const OutputTimes *timed;
  Vec               *x;
  PetscInt           received;
} Outputs;

PetscErrorCode OutputTimesComputeReference(OutputTimes *timed, PetscInt count, const PetscReal fractions[])
{
  PetscFunctionBeginUser;
  timed->count = count;
  PetscCall(TestProblemComputeReference(&timed->problem));
  PetscCall(PetscMalloc1(count, &timed->times));
  PetscCall(VecDuplicateVecs(timed->problem.exact, count, &timed->exact));
  for (PetscInt i = 0; i < count; i++) {
    timed->times[i] = fractions[i] * timed->problem.t;
    PetscCall(TestProblemEvaluate(&timed->problem, timed->times[i], timed->exact[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputTimesDestroy(OutputTimes *timed)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroyVecs(timed->count, &timed->exact));
  PetscCall(PetscFree(timed->times));
  PetscCall(TestProblemDestroy(&timed->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Receive(PETSC_UNUSED MFN mfn, PetscInt index, PetscScalar time, Vec x, void *context)
{
  Outputs *outputs = context;

  PetscFunctionBeginUser;
  PetscCheck(index == outputs->received && index < outputs->timed->count, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "Output %d came in place of %d", (int)index, (int)outputs->received);
  EXPECT(time == outputs->timed->times[index], "output %d came with another time", (int)index);
  PetscCall(VecCopy(x, outputs->x[outputs->received++]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The output with the largest error, where NaN counts as largest. */
static PetscErrorCode FindWorst(const Outputs *outputs, PetscInt *worst, PetscReal *largest)
{
  PetscFunctionBeginUser;
  *worst   = 0;
  *largest = 0;
  for (PetscInt i = 0; i < outputs->timed->count && !PetscIsNanReal(*largest); i++) {
    PetscReal error;

    PetscCall(TestProblemGetError(&outputs->timed->problem, outputs->x[i], outputs->timed->exact[i], &error));
    if (error <= *largest) continue;
    *largest = error;
    *worst   = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputTimesCheckSolve(const OutputTimes *timed, MFN mfn, PetscBool by_callback)
{
  TestProblem problem = timed->problem;
  Outputs     outputs = {timed, NULL, 0};
  PetscInt    worst, products;
  PetscReal   error;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicateVecs(problem.exact, timed->count, &outputs.x));
  for (PetscInt i = 0; i < timed->count; i++) PetscCall(VecSet(outputs.x[i], NAN));
  if (problem.in_place) {
    PetscCall(VecCopy(problem.b[0], outputs.x[0]));
    problem.b[0] = outputs.x[0];
  }
  if (by_callback)
    PetscCall(
        MFNARTSolveTimesCallback(mfn, problem.p, timed->problem.b, timed->count, timed->times, Receive, &outputs));
  else PetscCall(MFNARTSolveTimes(mfn, problem.p, problem.b, timed->count, timed->times, outputs.x));
  PetscCall(FindWorst(&outputs, &worst, &error));
  PetscCall(MFNARTGetProducts(mfn, &products));
  PetscCall(PetscSNPrintf(problem.label, sizeof(problem.label), "%s output %d of %d", timed->problem.label, (int)worst,
                          (int)timed->count));
  PetscCall(SuiteNote("%s: error %.1e products %d", problem.label, error / problem.growth, (int)products));
  PetscCall(CheckResult(&problem, mfn, outputs.x[worst], timed->exact[worst]));
  PetscCall(VecDestroyVecs(timed->count, &outputs.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputTimesCheckNewSolver(TestProblem *problem)
{
  MFN mfn;

  PetscFunctionBeginUser;
  PetscCall(CheckCreateSolver(problem, &mfn));
  PetscCall(OutputTimesCheckSolve((OutputTimes *)problem, mfn, PETSC_FALSE));
  PetscCall(OutputTimesCheckSolve((OutputTimes *)problem, mfn, PETSC_TRUE));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

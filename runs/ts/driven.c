static const char help[] =
    "Times a TS on y' = (A + sin(t) B) y, on one rank. -problem FOLDER has A, B and y in PETSc's binary format.\n"
    "-form matrix gives the TS only A(t), by MatCopy() and MatAXPY(); entries does, and rewrites just those of B;\n"
    "terms declares A and B; function is a hand-written right side.\n"
    "-save FILE writes the solution, and -reference FILE is one to compare with.\n";

#include <mfnartts.h>

typedef enum { FORM_MATRIX, FORM_ENTRIES, FORM_TERMS, FORM_FUNCTION } Form;

typedef struct {
  const PetscInt    *starts, *columns;
  const PetscScalar *values;
} Rows;

typedef struct {
  Mat      terms[2]; /* where A(t) is assembled, A has its whole pattern */
  Rows     rows[2];
  PetscInt n, *places; /* of B's entries among A's */
  PetscInt evaluations;
} Problem;

static PetscErrorCode Assemble(PETSC_UNUSED TS ts, PetscReal t, PETSC_UNUSED Vec y, Mat A, PETSC_UNUSED Mat P,
                               void *context)
{
  Problem *problem = context;

  PetscFunctionBeginUser;
  problem->evaluations++;
  PetscCall(MatCopy(problem->terms[0], A, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(A, PetscSinReal(t), problem->terms[1], SUBSET_NONZERO_PATTERN));
  PetscFunctionReturn(0);
}

/* The least that an assembly can cost. It does not suit implicit methods, which shift and scale the matrix. */
static PetscErrorCode Rewrite(PETSC_UNUSED TS ts, PetscReal t, PETSC_UNUSED Vec y, Mat A, PETSC_UNUSED Mat P,
                              void *context)
{
  Problem        *problem = context;
  const Rows     *rows    = problem->rows;
  const PetscReal drive   = PetscSinReal(t);
  PetscScalar    *values;

  PetscFunctionBeginUser;
  problem->evaluations++;
  PetscCall(MatSeqAIJGetArray(A, &values));
  for (PetscInt k = 0; k < rows[1].starts[problem->n]; k++)
    values[problem->places[k]] = rows[0].values[problem->places[k]] + drive * rows[1].values[k];
  PetscCall(MatSeqAIJRestoreArray(A, &values));
  PetscFunctionReturn(0);
}

static PetscErrorCode Coefficients(PETSC_UNUSED TS ts, PetscReal t, PetscScalar f[], void *context)
{
  ((Problem *)context)->evaluations++;
  f[0] = 1;
  f[1] = PetscSinReal(t);
  return 0;
}

/* In reals, since C's complex product checks for NaN. That makes this loop faster than MatMult(). */
static inline PetscScalar RowTimes(const Rows *rows, PetscInt i, const PetscScalar y[])
{
  PetscScalar straight = 0, crossed = 0;

  for (PetscInt k = rows->starts[i]; k < rows->starts[i + 1]; k++) {
    straight += PetscRealPart(rows->values[k]) * y[rows->columns[k]];
    crossed += PetscImaginaryPart(rows->values[k]) * y[rows->columns[k]];
  }
#if defined(PETSC_USE_COMPLEX)
  crossed = PetscCMPLX(-PetscImaginaryPart(crossed), PetscRealPart(crossed));
#endif
  return straight + crossed;
}

static PetscErrorCode RightSide(PETSC_UNUSED TS ts, PetscReal t, Vec y, Vec f, void *context)
{
  Problem           *problem = context;
  const PetscReal    drive   = PetscSinReal(t);
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBeginUser;
  problem->evaluations++;
  PetscCall(VecGetArrayRead(y, &in));
  PetscCall(VecGetArrayWrite(f, &out));
  for (PetscInt i = 0; i < problem->n; i++)
    out[i] = RowTimes(&problem->rows[0], i, in) + drive * RowTimes(&problem->rows[1], i, in);
  PetscCall(VecRestoreArrayWrite(f, &out));
  PetscCall(VecRestoreArrayRead(y, &in));
  PetscFunctionReturn(0);
}

static PetscErrorCode Open(const char *folder, const char *name, PetscViewer *viewer)
{
  char file[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(file, sizeof file, "%s/%s", folder, name));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_SELF, file, FILE_MODE_READ, viewer));
  PetscFunctionReturn(0);
}

static PetscErrorCode Load(const char *folder, Problem *problem, Vec *y)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    PetscCall(Open(folder, k ? "B" : "A", &viewer));
    PetscCall(MatCreate(PETSC_COMM_SELF, &problem->terms[k]));
    PetscCall(MatLoad(problem->terms[k], viewer));
    PetscCall(PetscViewerDestroy(&viewer));
  }
  PetscCall(Open(folder, "y", &viewer));
  PetscCall(MatCreateVecs(problem->terms[0], y, NULL));
  PetscCall(VecLoad(*y, viewer));
  PetscCall(VecGetSize(*y, &problem->n));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(0);
}

static PetscErrorCode Prepare(Form form, Problem *problem)
{
  const Rows *A = &problem->rows[0], *B = &problem->rows[1];

  PetscFunctionBeginUser;
  if (form <= FORM_ENTRIES) {
    for (int sign = 1; sign >= -1; sign -= 2) {
      PetscCall(MatAXPY(problem->terms[0], sign, problem->terms[1], DIFFERENT_NONZERO_PATTERN));
      PetscCall(MatSetOption(problem->terms[0], MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
      PetscCall(MatShift(problem->terms[0], sign));
    }
  }
  for (int k = 0; k < 2; k++) {
    Rows *rows = &problem->rows[k];

    PetscCall(MatSeqAIJGetCSRAndMemType(problem->terms[k], &rows->starts, &rows->columns, (PetscScalar **)&rows->values,
                                        NULL));
  }
  if (form != FORM_ENTRIES) PetscFunctionReturn(0);
  PetscCall(PetscMalloc1(B->starts[problem->n], &problem->places));
  for (PetscInt i = 0; i < problem->n; i++)
    for (PetscInt k = B->starts[i], place = A->starts[i]; k < B->starts[i + 1]; problem->places[k++] = place)
      while (A->columns[place] != B->columns[k]) place++;
  PetscFunctionReturn(0);
}

static PetscErrorCode Solve(Form form, Problem *problem, Vec y, PetscInt *steps)
{
  TS  ts;
  Mat A = NULL;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_SELF, &ts));
  PetscCall(TSSetProblemType(ts, TS_LINEAR));
  if (form <= FORM_ENTRIES) {
    PetscCall(MatDuplicate(problem->terms[0], MAT_COPY_VALUES, &A));
    PetscCall(TSSetRHSFunction(ts, NULL, TSComputeRHSFunctionLinear, NULL));
    PetscCall(TSSetRHSJacobian(ts, A, A, form == FORM_MATRIX ? Assemble : Rewrite, problem));
  }
  if (form == FORM_TERMS) PetscCall(TSMagnusSetTerms(ts, 2, problem->terms, Coefficients, problem));
  if (form == FORM_FUNCTION) PetscCall(TSSetRHSFunction(ts, NULL, RightSide, problem));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetMaxSteps(ts, PETSC_MAX_INT));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, y));
  PetscCall(TSGetStepNumber(ts, steps));
  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(0);
}

/* Saves y, or gives its distance from the reference, as the options ask. */
static PetscErrorCode Judge(Vec y, PetscReal *error)
{
  char        file[PETSC_MAX_PATH_LEN];
  PetscBool   save, compare = PETSC_FALSE;
  PetscViewer viewer;
  Vec         reference;

  PetscFunctionBeginUser;
  *error = 0;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-save", file, sizeof file, &save));
  if (!save) PetscCall(PetscOptionsGetString(NULL, NULL, "-reference", file, sizeof file, &compare));
  if (!save && !compare) PetscFunctionReturn(0);
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_SELF, file, save ? FILE_MODE_WRITE : FILE_MODE_READ, &viewer));
  if (save) PetscCall(VecView(y, viewer));
  else {
    PetscCall(VecDuplicate(y, &reference));
    PetscCall(VecLoad(reference, viewer));
    PetscCall(VecAXPY(reference, -1, y));
    PetscCall(VecNorm(reference, NORM_2, error));
    PetscCall(VecDestroy(&reference));
  }
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  static const char *const forms[]                    = {"matrix", "entries", "terms", "function"};
  char                     folder[PETSC_MAX_PATH_LEN] = "";
  Problem                  problem                    = {0};
  PetscInt                 form                       = FORM_MATRIX, steps;
  PetscLogDouble           begin, end;
  PetscReal                error;
  Vec                      y;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(MFNARTInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-problem", folder, sizeof folder, NULL));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-form", forms, PETSC_STATIC_ARRAY_LENGTH(forms), &form, NULL));
  PetscCall(Load(folder, &problem, &y));
  PetscCall(Prepare((Form)form, &problem));
  PetscCall(PetscTime(&begin));
  PetscCall(Solve((Form)form, &problem, y, &steps));
  PetscCall(PetscTime(&end));
  PetscCall(Judge(y, &error));
  PetscCall(PetscPrintf(PETSC_COMM_SELF,
                        "result seconds=%.4f error=%.3e steps=%" PetscInt_FMT " evaluations=%" PetscInt_FMT "\n",
                        end - begin, (double)error, steps, problem.evaluations));
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&problem.terms[k]));
  PetscCall(PetscFree(problem.places));
  PetscCall(VecDestroy(&y));
  PetscCall(SlepcFinalize());
  return 0;
}

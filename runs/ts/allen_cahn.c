static const char help[] =
    "Times a TS on the Allen-Cahn equation u' = D Laplace(u) + u - u^3, periodic on the unit square.\n"
    "  -m 512          points a side\n"
    "  -diffusion 0.01 D\n"
    "  -form rhs       rhs, implicit (all on the left) or imex (diffusion on the left)\n"
    "  -save FILE      write the solution\n"
    "  -reference FILE print the largest difference from this solution\n";

#include <petscdmda.h>
#include "mfnartts.h"
#include "compat.h"

typedef struct {
  PetscReal diffusion;
  PetscReal left_reaction; /* 1 if the reaction is in the IFunction, else 0 */
  PetscReal shifts[32];    /* with which the imex form last filled the matrix of each multigrid level */
} Problem;

/* f = diffusion Laplace(u) + reaction (u - u^3) */
static PetscErrorCode Evaluate(TS ts, PetscReal diffusion, PetscReal reaction, Vec u, Vec f)
{
  DM                  grid;
  DMDALocalInfo       info;
  PetscReal           coupling;
  Vec                 ghosted;
  const PetscScalar **in;
  PetscScalar       **out;

  PetscFunctionBeginUser;
  PetscCall(TSGetDM(ts, &grid));
  PetscCall(DMDAGetLocalInfo(grid, &info));
  coupling = diffusion * info.mx * info.mx;
  PetscCall(DMGetLocalVector(grid, &ghosted));
  PetscCall(DMGlobalToLocal(grid, u, INSERT_VALUES, ghosted));
  PetscCall(DMDAVecGetArrayRead(grid, ghosted, &in));
  PetscCall(DMDAVecGetArrayWrite(grid, f, &out));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    const PetscScalar *south = in[j - 1], *row = in[j], *north = in[j + 1];
    PetscScalar *restrict result = out[j];

    for (PetscInt i = info.xs; i < info.xs + info.xm; i++)
      result[i] = coupling * (row[i - 1] + row[i + 1] + south[i] + north[i] - 4 * row[i]) +
                  reaction * row[i] * (1 - row[i] * row[i]);
  }
  PetscCall(DMDAVecRestoreArrayWrite(grid, f, &out));
  PetscCall(DMDAVecRestoreArrayRead(grid, ghosted, &in));
  PetscCall(DMRestoreLocalVector(grid, &ghosted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A = shift I + the Jacobian of Evaluate(). */
static PetscErrorCode Assemble(TS ts, PetscReal shift, PetscReal diffusion, PetscReal reaction, Vec u, Mat A)
{
  DM                  grid;
  DMDALocalInfo       info;
  PetscReal           coupling;
  const PetscScalar **in;

  PetscFunctionBeginUser;
  PetscCall(TSGetDM(ts, &grid));
  PetscCall(DMDAGetLocalInfo(grid, &info));
  coupling = diffusion * info.mx * info.mx;
  PetscCall(DMDAVecGetArrayRead(grid, u, &in));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      const MatStencil points[] = {
          {.j = j - 1, .i = i}, {.j = j, .i = i - 1}, {.j = j, .i = i}, {.j = j, .i = i + 1}, {.j = j + 1, .i = i}};
      const PetscScalar diagonal = shift - 4 * coupling + reaction * (1 - 3 * in[j][i] * in[j][i]);
      const PetscScalar values[] = {coupling, coupling, diagonal, coupling, coupling};

      PetscCall(MatSetValuesStencil(A, 1, &points[2], 5, points, values, INSERT_VALUES));
    }
  }
  PetscCall(DMDAVecRestoreArrayRead(grid, u, &in));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Whole(TS ts, PETSC_UNUSED PetscReal t, Vec u, Vec f, void *problem)
{
  return Evaluate(ts, ((Problem *)problem)->diffusion, 1, u, f);
}

static PetscErrorCode WholeJacobian(TS ts, PETSC_UNUSED PetscReal t, Vec u, PETSC_UNUSED Mat A, Mat B, void *problem)
{
  return Assemble(ts, 0, ((Problem *)problem)->diffusion, 1, u, B);
}

static PetscErrorCode Reaction(TS ts, PETSC_UNUSED PetscReal t, Vec u, Vec f, PETSC_UNUSED void *problem)
{
  return Evaluate(ts, 0, 1, u, f);
}

static PetscErrorCode Left(TS ts, PETSC_UNUSED PetscReal t, Vec u, Vec rate, Vec F, void *context)
{
  const Problem *problem = context;

  PetscFunctionBeginUser;
  PetscCall(Evaluate(ts, -problem->diffusion, -problem->left_reaction, u, F));
  PetscCall(VecAXPY(F, 1, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stages of an imex step share their shift, and a matrix left alone keeps its preconditioner. */
static PetscErrorCode LeftJacobian(TS ts, PETSC_UNUSED PetscReal t, Vec u, PETSC_UNUSED Vec rate, PetscReal shift,
                                   PETSC_UNUSED Mat A, Mat B, void *context)
{
  Problem  *problem = context;
  DM        grid;
  PetscInt  level;
  PetscReal area;

  PetscFunctionBeginUser;
  PetscCall(TSGetDM(ts, &grid));
  PetscCall(DMGetCoarsenLevel(grid, &level));
  area = PetscPowRealInt(4, level); /* multigrid restricts by summing, so a coarse equation stands for 4^level */
  if (problem->left_reaction != 0 || shift != problem->shifts[level])
    PetscCall(Assemble(ts, area * shift, -area * problem->diffusion, -area * problem->left_reaction, u, B));
  problem->shifts[level] = shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Waves of several lengths, which merge into two phases. */
static PetscErrorCode SetInitialState(DM grid, Vec u)
{
  DMDALocalInfo info;
  PetscScalar **values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCall(DMDAVecGetArray(grid, u, &values));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      const PetscReal x = 2 * PETSC_PI * i / info.mx, y = 2 * PETSC_PI * j / info.my;

      values[j][i] = PetscTanhReal(0.1 + PetscSinReal(x) * PetscCosReal(y + 1) + 0.6 * PetscSinReal(2 * x + y) +
                                   0.4 * PetscCosReal(3 * x - 4 * y));
    }
  }
  PetscCall(DMDAVecRestoreArray(grid, u, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTS(DM grid, Problem *problem, TS *ts)
{
  enum { RHS, IMPLICIT, IMEX };
  static const char *const forms[] = {"rhs", "implicit", "imex"};
  PetscInt                 form    = RHS;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-form", forms, 3, &form, NULL));
  problem->left_reaction = form == IMPLICIT ? 1 : 0;
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetDM(*ts, grid));
  PetscCall(TSSetType(*ts, TSEXPRB));
  PetscCall(TSSetEquationType(*ts, TS_EQ_ODE_EXPLICIT));
  if (form != IMPLICIT) PetscCall(TSSetRHSFunction(*ts, NULL, form == IMEX ? Reaction : Whole, problem));
  if (form != RHS) {
    PetscCall(TSSetIFunction(*ts, NULL, Left, problem));
    PetscCall(TSSetIJacobian(*ts, NULL, NULL, LeftJacobian, problem));
  } else {
    PetscCall(TSSetRHSJacobian(*ts, NULL, NULL, WholeJacobian, problem));
  }
  PetscCall(TSSetMaxTime(*ts, 1));
  PetscCall(TSSetTimeStep(*ts, 1e-2));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(*ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SaveAndCompare(Vec u, PetscReal *error)
{
  char        file[PETSC_MAX_PATH_LEN];
  PetscBool   given;
  PetscViewer viewer;
  Vec         reference;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-save", file, sizeof file, &given));
  if (given) {
    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file, FILE_MODE_WRITE, &viewer));
    PetscCall(VecView(u, viewer));
    PetscCall(PetscViewerDestroy(&viewer));
  }
  PetscCall(PetscOptionsGetString(NULL, NULL, "-reference", file, sizeof file, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(u, &reference));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file, FILE_MODE_READ, &viewer));
  PetscCall(VecLoad(reference, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecAXPY(reference, -1, u));
  PetscCall(VecNorm(reference, NORM_INFINITY, error));
  PetscCall(VecDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Problem        problem = {.diffusion = 0.01};
  PetscInt       m       = 512, steps, rejections, iterations;
  PetscReal      error   = NAN;
  PetscLogDouble begin, end;
  DM             grid;
  Vec            u;
  TS             ts;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(MFNARTInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-m", &m, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-diffusion", &problem.diffusion, NULL));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, m, m,
                         PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateGlobalVector(grid, &u));
  PetscCall(SetInitialState(grid, u));

  PetscCall(PetscTime(&begin));
  PetscCall(CreateTS(grid, &problem, &ts));
  PetscCall(TSSolve(ts, u));
  PetscCall(PetscTime(&end));

  PetscCall(SaveAndCompare(u, &error));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(TSGetStepRejections(ts, &rejections));
  PetscCall(TSGetKSPIterations(ts, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "seconds %.3f error %.3e steps %" PetscInt_FMT " rejections %" PetscInt_FMT
                        " iterations %" PetscInt_FMT "\n",
                        end - begin, (double)error, steps, rejections, iterations));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&grid));
  PetscCall(SlepcFinalize());
  return 0;
}

/* Matrices and vectors for tests. Their entries do not depend on the number of ranks. */
#ifndef TESTS_SAMPLES_H
#define TESTS_SAMPLES_H

#include <petscmat.h>

/* An empty AIJ matrix. Every rank offers every entry, and keeps those of its own rows. */
PetscErrorCode SampleCreate(MPI_Comm comm, PetscInt n, PetscInt row_length, Mat *A);
PetscErrorCode SampleAdd(Mat A, PetscInt row, PetscInt column, PetscScalar value);
PetscErrorCode SampleAssemble(Mat A);

/* Adds tridiag(lower, diagonal, upper) to rows and columns first..first + n - 1. */
PetscErrorCode SampleAddTridiagonal(Mat A, PetscInt first, PetscInt n, PetscScalar lower, PetscScalar diagonal,
                                    PetscScalar upper);
/* Adds [decay -frequency; frequency decay], with eigenvalues decay +- i frequency, at rows first and first + 1. */
PetscErrorCode SampleAddRotation(Mat A, PetscInt first, PetscReal decay, PetscReal frequency);

/* These live on PETSC_COMM_WORLD. */
PetscErrorCode SampleTridiagonal(PetscInt n, PetscScalar lower, PetscScalar diagonal, PetscScalar upper, Mat *A);
/* scale tridiag(1, -2, 1) */
PetscErrorCode SampleLaplacian(PetscInt n, PetscScalar scale, Mat *A);
/* Five-point diffusion on an m x m grid with unit spacing, plus central convection of the given speed. */
PetscErrorCode SampleConvectionDiffusion(PetscInt m, PetscReal speed, Mat *A);
/*
  Diffusion along the edges of a triangulated m x m grid, with random weights and random diagonals, numbered at random.
  It is symmetric, and its rows have up to 9 entries and sum to zero.
*/
PetscErrorCode SampleUnstructuredMesh(PetscInt m, Mat *A);

/* A MatShell that has only the product with A, which must outlive it. */
PetscErrorCode SampleShell(Mat A, Mat *shell);

/* v_j = sin((j + phase)^2) + offset, j = 1..n: every mode is present. */
PetscErrorCode SampleRough(Vec v, PetscInt phase, PetscReal offset);
/* v = values, of which every rank has all. */
PetscErrorCode SampleFill(Vec v, const PetscScalar values[]);

#endif

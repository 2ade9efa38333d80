! Cools a rod with art, from a program built against the installed library:
!
!   mpif90 -ffree-line-length-none heat.F90 $(pkg-config --cflags --libs mfnart_fortran) -o heat
program heat
#include <slepc/finclude/slepcmfn.h>
  use slepcmfn
  use mfnart_fortran
  implicit none

  PetscInt, parameter    :: n = 99
  PetscScalar, parameter :: h = 0.01d0, t = 0.1d0, one = 1
  PetscInt       :: i, j, first, beyond
  PetscReal      :: largest, bound
  PetscErrorCode :: ierr
  Mat            :: A
  Vec            :: u, cooled
  MFN            :: mfn
  FN             :: exponential

  PetscCallA(SlepcInitialize(PETSC_NULL_CHARACTER, ierr))
  PetscCallA(MFNARTInitializePackage(ierr))

  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, n, n, ierr))
  PetscCallA(MatSetUp(A, ierr))
  PetscCallA(MatGetOwnershipRange(A, first, beyond, ierr))
  do i = first, beyond - 1
    do j = max(i - 1, 0), min(i + 1, n - 1)
      PetscCallA(MatSetValue(A, i, j, merge(-2, 1, i == j)/h**2, INSERT_VALUES, ierr))
    end do
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatCreateVecs(A, u, cooled, ierr))
  PetscCallA(VecSet(u, one, ierr))

  PetscCallA(MFNCreate(PETSC_COMM_WORLD, mfn, ierr))
  PetscCallA(MFNSetType(mfn, MFNART, ierr))
  PetscCallA(MFNSetOperator(mfn, A, ierr))
  PetscCallA(MFNGetFN(mfn, exponential, ierr))
  PetscCallA(FNSetType(exponential, FNEXP, ierr))
  PetscCallA(FNSetScale(exponential, t, one, ierr))
  PetscCallA(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE, ierr))
  PetscCallA(MFNSetFromOptions(mfn, ierr))
  PetscCallA(MFNSolve(mfn, u, cooled, ierr))
  PetscCallA(MFNARTGetErrorBound(mfn, bound, ierr))

  PetscCallA(VecNorm(cooled, NORM_INFINITY, largest, ierr))
  if (first == 0) print '(a, f8.6)', 'The middle has cooled to ', largest
  if (first == 0) print '(a, es7.1)', 'The relative error is at most ', bound
  PetscCallA(MFNDestroy(mfn, ierr))
  PetscCallA(VecDestroy(u, ierr))
  PetscCallA(VecDestroy(cooled, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(SlepcFinalize(ierr))
end program heat

! Every kind of argument that the module passes, on diagonal problems with closed forms.
#include <petsc/finclude/petscts.h>
#include <slepc/finclude/slepcmfn.h>
module calls
  use petscts
  use slepcmfn
  use mfnart_fortran
  implicit none

  PetscInt, parameter    :: n = 12, i0 = 0, i1 = 1, i2 = 2, i3 = 3
  PetscScalar, parameter :: zero = 0, one = 1, times(3) = [0.25d0, 0.5d0, 2d0]
  PetscReal, parameter   :: tolerance = 1d-10
  ! A = -diag(rate)
  PetscScalar, parameter :: rate(n) = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]/4d0

  type Progress
    PetscInt :: outputs = 0, refuse_at = -1
  end type

  Mat            :: A
  Vec            :: ones, x(3), y(3)
  MFN            :: mfn
  PetscErrorCode :: ierr

contains

  subroutine Expect(holds, what)
    logical, intent(in)      :: holds
    character(*), intent(in) :: what

    if (holds) return
    print '(2a)', 'FAILED: ', what
    error stop 1
  end subroutine

  subroutine ExpectEntries(v, expected, what)
    Vec, intent(in)          :: v
    PetscScalar, intent(in)  :: expected(n)
    character(*), intent(in) :: what
    Vec                      :: difference
    PetscInt                 :: i, first, beyond
    PetscReal                :: error

    PetscCallA(VecDuplicate(v, difference, ierr))
    PetscCallA(VecCopy(v, difference, ierr))
    PetscCallA(VecGetOwnershipRange(v, first, beyond, ierr))
    do i = first, beyond - 1
      PetscCallA(VecSetValue(difference, i, -expected(i + 1), ADD_VALUES, ierr))
    end do
    PetscCallA(VecAssemblyBegin(difference, ierr))
    PetscCallA(VecAssemblyEnd(difference, ierr))
    PetscCallA(VecNorm(difference, NORM_2, error, ierr))
    PetscCallA(VecDestroy(difference, ierr))
    call Expect(error <= 1d-7*norm2(abs(expected)), what)
  end subroutine

  subroutine CreateDiagonal(diagonal, kind, D)
    PetscScalar, intent(in)  :: diagonal(n)
    character(*), intent(in) :: kind
    Mat                      :: D
    PetscInt                 :: i, first, beyond

    PetscCallA(MatCreate(PETSC_COMM_WORLD, D, ierr))
    PetscCallA(MatSetSizes(D, PETSC_DECIDE, PETSC_DECIDE, n, n, ierr))
    PetscCallA(MatSetType(D, kind, ierr))
    PetscCallA(MatSetUp(D, ierr))
    PetscCallA(MatGetOwnershipRange(D, first, beyond, ierr))
    do i = first, beyond - 1
      PetscCallA(MatSetValue(D, i, i, diagonal(i + 1), INSERT_VALUES, ierr))
    end do
    PetscCallA(MatAssemblyBegin(D, MAT_FINAL_ASSEMBLY, ierr))
    PetscCallA(MatAssemblyEnd(D, MAT_FINAL_ASSEMBLY, ierr))
  end subroutine

  subroutine CreateSolver()
    PetscCallA(MFNCreate(PETSC_COMM_WORLD, mfn, ierr))
    PetscCallA(MFNSetType(mfn, MFNART, ierr))
    PetscCallA(MFNSetOperator(mfn, A, ierr))
    PetscCallA(MFNSetTolerances(mfn, tolerance, 100*n, ierr))
  end subroutine

  subroutine Settings()
    PetscBool     :: flag
    PetscEnum     :: basis
    PetscReal     :: shift
    KSP           :: ksp
    character(20) :: prefix, padded

    PetscCallA(MFNARTSetQuiet(mfn, PETSC_TRUE, ierr))
    PetscCallA(MFNARTGetQuiet(mfn, flag, ierr))
    call Expect(logical(flag), 'a flag is set')
    PetscCallA(MFNARTSetQuiet(mfn, PETSC_FALSE, ierr))
    PetscCallA(MFNARTGetQuiet(mfn, flag, ierr))
    call Expect(logical(.not. flag), 'a flag is cleared')
    PetscCallA(MFNARTSetSAIShift(mfn, 0.375d0, ierr))
    PetscCallA(MFNARTGetSAIShift(mfn, shift, ierr))
    call Expect(abs(shift - 0.375d0) < tiny(shift), 'a real')

    ! The option gives the value that C knows by this name.
    PetscCallA(PetscOptionsSetValue(PETSC_NULL_OPTIONS, '-mfn_art_basis', 'incomplete', ierr))
    PetscCallA(MFNSetFromOptions(mfn, ierr))
    PetscCallA(PetscOptionsClearValue(PETSC_NULL_OPTIONS, '-mfn_art_basis', ierr))
    PetscCallA(MFNARTGetBasis(mfn, basis, ierr))
    call Expect(basis == MFNART_BASIS_INCOMPLETE, 'an enumeration')

    PetscCallA(MFNARTGetSAIKSP(mfn, ksp, ierr))
    PetscCallA(KSPGetOptionsPrefix(ksp, prefix, ierr))
    call Expect(prefix == 'mfn_sai_', 'an object is returned')

    padded = MFNEXPOKIT
    PetscCallA(MFNARTSetReplaced(padded, PETSC_TRUE, ierr))
    PetscCallA(MFNARTGetReplaced(MFNEXPOKIT, flag, ierr))
    call Expect(logical(flag), 'a string')
  end subroutine

  subroutine Solves()
    Mat      :: M, found
    PetscInt :: k

    PetscCallA(MFNARTSolvePhi(mfn, i1, [PETSC_NULL_VEC, ones], times(3), x(1), ierr))
    call ExpectEntries(x(1), (1 - exp(-2*rate))/rate, 'a source and no start')
#if defined(PETSC_USE_COMPLEX)
    PetscCallA(MFNARTSolvePhi(mfn, i0, [ones], (1d0, 2d0), x(1), ierr))
    call ExpectEntries(x(1), exp(-(1d0, 2d0)*rate), 'a complex time')
#endif
    PetscCallA(MFNARTSolveTimes(mfn, i0, [ones], i2, times(1:3:2), x(1:3:2), ierr))
    do k = 1, 3, 2
      call ExpectEntries(x(k), exp(-times(k)*rate), 'arrays with strides')
    end do

    call CreateDiagonal(1 + rate, MATAIJ, M)
    PetscCallA(MFNARTSetMassMatrix(mfn, M, ierr))
    PetscCallA(MFNARTGetMassMatrix(mfn, found, ierr))
    call Expect(found%v == M%v, 'the mass matrix is returned')
    PetscCallA(MFNARTSolvePhi(mfn, i0, [ones], one, x(1), ierr))
    call ExpectEntries(x(1), exp(-rate/(1 + rate)), 'a mass matrix')
    PetscCallA(MFNARTSetMassMatrix(mfn, PETSC_NULL_MAT, ierr))
    PetscCallA(MFNARTGetMassMatrix(mfn, found, ierr))
#if defined(PetscObjectIsNull)
    call Expect(PetscObjectIsNull(found), 'no object is returned')
#else
    call Expect(found == PETSC_NULL_MAT, 'no object is returned')
#endif
    PetscCallA(MFNARTSetMassMatrix(mfn, found, ierr))
    PetscCallA(MFNARTSolvePhi(mfn, i0, [ones], one, x(1), ierr))
    call ExpectEntries(x(1), exp(-rate), 'the mass matrix is removed')
    PetscCallA(MatDestroy(M, ierr))
  end subroutine

  ! u'' + C u' = A u from u(0) = 0 and u'(0) = 1.
  subroutine Waves()
    Mat         :: C, found
    PetscScalar :: frequency(n)
    PetscInt    :: k

    frequency = sqrt(rate)
    PetscCallA(MFNARTSolveSecondOrder(mfn, PETSC_NULL_VEC, ones, PETSC_NULL_VEC, i3, times, x, y, ierr))
    do k = 1, 3
      call ExpectEntries(x(k), sin(frequency*times(k))/frequency, 'the displacement')
      call ExpectEntries(y(k), cos(frequency*times(k)), 'the velocity')
    end do

    call CreateDiagonal(rate/2, MATAIJ, C)
    PetscCallA(MFNARTSetDampingMatrix(mfn, C, ierr))
    PetscCallA(MFNARTGetDampingMatrix(mfn, found, ierr))
    call Expect(found%v == C%v, 'the damping matrix is returned')
    frequency = sqrt(rate - (rate/4)**2)
    PetscCallA(MFNARTSolveSecondOrder(mfn, PETSC_NULL_VEC, ones, PETSC_NULL_VEC, i3, times, x, [PETSC_NULL_VEC], ierr))
    call ExpectEntries(x(3), exp(-rate/2)*sin(2*frequency)/frequency, 'damping, and no velocity')
    PetscCallA(MFNARTSetDampingMatrix(mfn, PETSC_NULL_MAT, ierr))
    PetscCallA(MatDestroy(C, ierr))
  end subroutine

  subroutine Columns()
    Mat :: B
    FN  :: exponential

    PetscCallA(MFNGetFN(mfn, exponential, ierr))
    PetscCallA(FNSetType(exponential, FNEXP, ierr))
    call CreateDiagonal(1 + rate, MATDENSE, B)
    PetscCallA(MFNARTSolveBlock(mfn, B, B, ierr))
    PetscCallA(MatMult(B, ones, x(1), ierr))
    call ExpectEntries(x(1), exp(-rate)*(1 + rate), 'a block, in place')
    PetscCallA(MatDestroy(B, ierr))
  end subroutine

  subroutine Steppers()
    TS       :: ts
    MFN      :: inner
    PetscInt :: order, exponentials, products

    PetscCallA(TSCreate(PETSC_COMM_WORLD, ts, ierr))
    PetscCallA(TSSetType(ts, TSEXPRB, ierr))
    PetscCallA(TSExpRBSetOrder(ts, i3, ierr))
    PetscCallA(TSExpRBGetOrder(ts, order, ierr))
    PetscCallA(TSExpRBGetMFN(ts, inner, ierr))
    PetscCallA(MFNARTGetProducts(inner, products, ierr))
    call Expect(order == 3 .and. products == 0, 'the settings of exprb')
    PetscCallA(TSSetType(ts, TSMAGNUS, ierr))
    PetscCallA(TSMagnusSetScheme(ts, 2*i2, i2, ierr))
    PetscCallA(TSMagnusGetScheme(ts, order, exponentials, ierr))
    call Expect(order == 4 .and. exponentials == 2, 'the settings of magnus')
    PetscCallA(TSDestroy(ts, ierr))
  end subroutine

  subroutine Results()
    type(MFNARTResidual) :: curve(2)
    PetscReal            :: log_norm, reached, delta, residual
    PetscInt             :: length
    PetscEnum            :: basis
    character(300)       :: message
    character(5)         :: beginning

    PetscCallA(MFNARTSetBasis(mfn, MFNART_BASIS_ARNOLDI, ierr))
    PetscCallA(MFNARTSolvePhi(mfn, i0, [ones], one, x(1), ierr))
    PetscCallA(MFNARTGetLogNorm(mfn, log_norm, ierr))
    call Expect(abs(log_norm - log(norm2(abs(exp(-rate))))) < 1d-8, 'the logarithm of the norm')
    PetscCallA(MFNARTGetLastCycle(mfn, reached, delta, length, basis, residual, ierr))
    call Expect(abs(reached - 1) + abs(delta - 1) < 1d-14 .and. length <= n .and. basis == MFNART_BASIS_ARNOLDI, 'the cycle')

    ! After one step the residual is the rates' standard deviation times exp(-s mean).
    PetscCallA(MFNARTGetResidualCurve(mfn, i1, i2, [0d0, 0.5d0], curve, ierr))
    residual = sqrt((n**2 - 1)/12d0)/4
    call Expect(all(abs(curve%residual - residual*exp(-[0d0, 0.5d0]*(n + 1)/8)) < 1d-12), 'an array of structs')

    PetscCallA(MFNARTGetMessage(mfn, message, ierr))
    call Expect(message == '', 'no message')
    PetscCallA(MFNARTSetQuiet(mfn, PETSC_TRUE, ierr))
    PetscCallA(MFNARTSolvePhi(mfn, i0, [ones], -1000*one, x(1), ierr))
    PetscCallA(MFNARTGetMessage(mfn, message, ierr))
    PetscCallA(MFNARTGetMessage(mfn, beginning, ierr))
    call Expect(index(message, 'overflow') > 0 .and. beginning == message(:5), 'a message')
  end subroutine

  subroutine Output(solver, index, time, solution, state, status)
    MFN            :: solver
    PetscInt       :: index
    PetscScalar    :: time
    Vec            :: solution
    type(Progress) :: state
    PetscErrorCode :: status

    call Expect(solver%v == mfn%v .and. index == state%outputs, 'the arguments of the callback')
    call Expect(abs(time - times(index + 1)) < tiny(1d0), 'the time of the callback')
    call ExpectEntries(solution, exp(-time*rate), 'the solution of the callback')
    state%outputs = state%outputs + 1
    status = merge(PETSC_ERR_USER, 0, index == state%refuse_at)
  end subroutine

  subroutine Coefficients(ts, t, f, factors, status)
    TS             :: ts
    PetscReal      :: t, factors(2)
    PetscScalar    :: f(2)
    PetscErrorCode :: status
    PetscInt       :: step

    f = factors*[1d0, t]
    call TSGetStepNumber(ts, step, status)
  end subroutine

  subroutine Heartbeat(done, furthest, status)
    PetscReal      :: done, furthest
    PetscErrorCode :: status

    furthest = max(furthest, done)
    status = 0
  end subroutine

  subroutine Callbacks()
    type(Progress)          :: state
    TS                      :: ts
    PetscReal, target, save :: first(2) = 0, factors(2) = [0.5d0, 3d0], furthest = 0

    PetscCallA(MFNARTSetHeartbeat(mfn, Heartbeat, furthest, ierr))
    PetscCallA(MFNARTSolvePhi(mfn, i0, [ones], one, x(1), ierr))
    call Expect(abs(furthest - 1) < 1d-14, 'the heartbeat')
    furthest = 0
    PetscCallA(MFNARTSetHeartbeat(mfn, PETSC_NULL_FUNCTION, 0, ierr))
    PetscCallA(MFNARTSolvePhi(mfn, i0, [ones], one, x(1), ierr))
    call Expect(furthest <= 0, 'the heartbeat is removed')

    PetscCallA(MFNARTSolveTimesCallback(mfn, i0, [ones], i3, times, Output, state, ierr))
    call Expect(state%outputs == 3, 'the context of the callback')

    PetscCallA(TSCreate(PETSC_COMM_WORLD, ts, ierr))
    PetscCallA(TSSetType(ts, TSMAGNUS, ierr))
    PetscCallA(TSMagnusSetTerms(ts, i2, [A, A], Coefficients, first, ierr))
    PetscCallA(TSMagnusSetTerms(ts, i2, [A, A], Coefficients, factors, ierr))
    PetscCallA(TSSetTimeStep(ts, 0.25d0, ierr))
    PetscCallA(TSSetMaxTime(ts, 1d0, ierr))
    PetscCallA(TSSetTolerances(ts, tolerance, PETSC_NULL_VEC, tolerance, PETSC_NULL_VEC, ierr))
    PetscCallA(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP, ierr))
    PetscCallA(VecCopy(ones, x(1), ierr))
    PetscCallA(TSSolve(ts, x(1), ierr))
    call ExpectEntries(x(1), exp(-(0.5d0 + 3/2d0)*rate), 'coefficients that depend on t')
    PetscCallA(TSDestroy(ts, ierr))
  end subroutine

  ! The script looks for the message.
  subroutine Refusal(which)
    character(*), intent(in) :: which
    Vec                      :: never_created
    type(Progress)           :: state

    state%refuse_at = 1
    select case (which)
    case ('short')
      call MFNARTSolveTimes(mfn, i0, [ones], i3, times, x(:2), ierr)
    case ('uncreated')
      call MFNARTSolvePhi(mfn, i1, [ones, never_created], one, x(1), ierr)
    case ('range')
      call MFNARTSetBasis(mfn, 17, ierr)
    case ('callback')
      call MFNARTSolveTimesCallback(mfn, i0, [ones], i3, times, Output, state, ierr)
      call Expect(ierr == PETSC_ERR_USER .and. state%outputs == 2, 'the error of a callback ends the solve')
    end select
    call Expect(ierr /= 0, 'a refusal')
  end subroutine
end module calls

program main
  use calls
  implicit none
  character(20) :: which
  integer       :: k

  PetscCallA(SlepcInitialize(PETSC_NULL_CHARACTER, ierr))
  PetscCallA(MFNARTInitializePackage(ierr))
  call CreateDiagonal(-rate, MATAIJ, A)
  PetscCallA(MatCreateVecs(A, ones, PETSC_NULL_VEC, ierr))
  PetscCallA(VecSet(ones, one, ierr))
  do k = 1, 3
    PetscCallA(VecDuplicate(ones, x(k), ierr))
    PetscCallA(VecDuplicate(ones, y(k), ierr))
  end do

  call CreateSolver()
  call get_command_argument(1, which)
  if (which == 'all') then
    call Solves()
    call Waves()
    call Columns()
    call Steppers()
    call Callbacks()
    call Results()
    call Settings()
  else
    call Refusal(which)
  end if

  PetscCallA(MFNDestroy(mfn, ierr))
  do k = 1, 3
    PetscCallA(VecDestroy(x(k), ierr))
    PetscCallA(VecDestroy(y(k), ierr))
  end do
  PetscCallA(VecDestroy(ones, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(SlepcFinalize(ierr))
  print '(a)', 'Reached the end'
end program main

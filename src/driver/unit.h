/* The unit of y: a positive number that may lie far past overflow and underflow. */
#ifndef MFNART_UNIT_H
#define MFNART_UNIT_H

#include "sys/compat.h"

typedef struct {
  PetscReal factor, exponent; /* factor 2^exponent, with a whole exponent */
} Unit;

/* unit factor exp(logarithm) */
static inline Unit UnitTimes(Unit unit, PetscReal factor, PetscReal logarithm)
{
  const PetscReal doublings = logarithm / PetscLogReal(2), whole = PetscFloorReal(doublings);
  int             exponents[2];
  const PetscReal product = frexp(unit.factor, &exponents[0]) * frexp(factor, &exponents[1]);

  return (Unit){product * exp2(doublings - whole), unit.exponent + exponents[0] + exponents[1] + whole};
}

/* Infinite or zero where it is out of range. */
static inline PetscReal UnitValue(Unit unit)
{
  return ldexp(unit.factor, (int)PetscClipInterval(unit.exponent, -10000, 10000));
}

static inline PetscReal UnitLog(Unit unit)
{
  return PetscLogReal(unit.factor) + unit.exponent * PetscLogReal(2);
}

#endif

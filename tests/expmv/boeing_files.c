static char help[] =
    "Harwell-Boeing and Rutherford-Boeing files: types, Fortran's formats, and the messages for bad ones.\n";

#include "files.h"

#define TITLE      "A title                                                                 KEY\n"
#define HEAD(type) TITLE "             3             1             1             1\n" type "\n"
/* A full 2 x 2 matrix, up to its values. */
#define FULL(format) HEAD("rua 2 2 4 0") "(3I2) (4I2) " format "\n 1 3 5\n 1 2 1 2\n"
#define WITH_RIGHT_SIDE(type)                                                                                          \
  TITLE "5 1 1 1 2\nRUA 2 2 2 0\n(3I2) (2I2) (2F4.1) (1E8.1)\n" type                                                   \
        " 2 0\n 1 2 3\n 2 1\n 3.0 4.0\n 5.0E+00\n-6.0E+00\n 7.0E+00\n 8.0E+00\n"

/* All of these are [12 -0.45; -3 0.001]. */
static const char *const spellings[] = {
    FULL("(4E11.3)") "  0.120E+02 -0.300E+01 -0.450E+00  0.100E-02\n",
    FULL("(1P,4D9.2)") " 1.20D+01-3.00D+00-4.50D-01 1.00D-03\n",
    FULL("(1P3D9.2)") " 1.20d+01-3.00d+00-4.50d-01\n 1.00d-03",
    FULL("( 2( 1PE9.2E1, 1X ) )") "  1.20E+1   -3.00E+0\n -4.50E-1   1.00E-3\n",
    FULL("(2X,4ES8.1)") "   1.2E+01-3.0E+00-4.5E-01 1.0E-03\n",
    FULL("(4E8.2)") ".12E 02 -.30E 01-.45Q+00 .10-002\n",
    FULL("(4F6.3)") "12.000-3.000-0.450 0.001\n",
    FULL("(4F5.3)") "12000-3000 -450    1\n",
    FULL("(2P,4F6.1)") "1200.0-300.0 -45.0   0.1\n",
    FULL("(-1P,4F7.4)") " 1.2000-0.3000-0.0450 0.0001\n",
    FULL("(4G10.2)") "   12.      -3.0     -0.45      0.10E-02\n",
    FULL("(3E25.16)") "12.0 -3.0 -0.45\n0.001\n",
    FULL("(5E8.1)") " 1.2E+01-3.0E+00-4.5E-01 1.0E-03 0.0E+00\n",
    "\r\n3 1 1 1 0\r\nRRA 2 2 4\r\n(3I1)(4I1)(4E20.0)\r\n135\r\n2112\r\n-3 12 -.45 1e-3\r\n\r\n",
    HEAD("rue 2 2 3 5") "(3I2) (3I2) (5F6.3)\n 1 3 4\n 2 1 1\n 0.001-0.450-3.000 5.000 7.000\n",
};

static const struct {
  const char *text;
  PetscScalar entries[9];
} matrices[] = {
    {HEAD("psa 3 3 2 0") "(4I2) (2I2)\n 1 2 3 3\n 3 2\n", {0, 0, 1, 0, 1, 0, 1, 0, 0}},
    {HEAD("iua 3 3 2 0") "(4I2) (2I2) (2I3)\n 1 1 1 3\n 1 2\n100-17\n", {0, 0, 100, 0, 0, -17, 0, 0, 0}},
    {HEAD("RZA 3 3 2 0") "(4I2) (2I2) (2F4.1)\n 1 2 3 3\n 2 3\n 5.0 7.0\n", {0, -5, 0, 5, 0, -7, 0, 7, 0}},
    {HEAD("RSA 3 3 2 0") "(4I2) (2I2) (2F4.1)\n 1 1 2 3\n 1 3\n 5.0 7.0\n", {0, 5, 0, 5, 0, 0, 0, 0, 7}},
    {HEAD("RUA 3 3 0 0") "(4I2) (2I2) (2F4.1)\n 1 1 1 1\n", {0}},
    {HEAD("RSE 3 2 4 6") "(3I2) (4I2) (6F3.0)\n 1 3 5\n 1 2 3 2\n 1. 2. 3. 4. 5. 6.\n", {1, 2, 0, 2, 9, 5, 0, 5, 4}},
};

static const struct {
  const char *text;
  int         line;
  const char *cause;
} refusals[] = {
    {HEAD("xua 2 2 4 0"), 3, "the type \"xua\""},
    {HEAD("qua 2 2 4 0"), 3, "another file"},
    {HEAD("pse 2 1 2 0"), 3, "elemental matrix is read only if it has values"},
    {HEAD("rre 2 1 2 4"), 3, "square elements"},
    {HEAD("rsa 2 3 4 0"), 3, "not square"},
    {HEAD("rua 2 2 -4 0"), 3, "negative"},
    {HEAD("rua 2 2 99999999999 0"), 3, "more than the file can hold"},
    {HEAD("rue 2 99999999999 1 1"), 3, "more than the file can hold"},
    {HEAD("rue 1000000000000000 0 0 0") "(1I2) (1I2) (1F3.0)\n 1\n", 3,
     PetscDefined(USE_64BIT_INDICES) ? "memory" : "64-bit"},
    {HEAD("rua 2 2 4 0"), 0, "cut short"},
    {HEAD("rue 2 1 2 3") "(2I2) (2I2) (3F3.0)\n 1 3\n 1 2\n 1. 2. 3.\n", 3, "the elements need 4"},
    {FULL("(4A8)"), 4, "format of the values"},
    {FULL("(I2,E8.1)"), 4, "format of the values"},
    {FULL("(4E8.1"), 4, "format of the values"},
    {FULL("(99999999999E8.1)"), 4, "format of the values"},
    {FULL("(2F4.1)") " 1.0 2.0\n", 0, "2 of the values are missing"},
    {FULL("(4F4.1)") " 1.0 2.0\n 3.0 4.0\n", 7, "one of the values is missing"},
    {FULL("(4F4.1)") " 1.0 2.0 3.0 4.0\n 5.0\n", 8, "more lines"},
    {FULL("(4F4.1)") " 1.0 2.0**** 4.0\n", 7, "\"****\", among the values"},
    {FULL("(4F4.1)") " 1.0 2.0 NaN 4.0\n", 7, "not a finite number"},
    {FULL("(4F4.1)") " 1.0 2.0-3.0 4.05\n", 7, "runs over"},
    {FULL("(4E9.1)") "1. 2. 3. 1.0+999\n", 7, "too large"},
    {FULL("(4E9.1)") "1 2 3 4\n", 7, "Fortran would scale it"},
    {FULL("(1P,4E9.1)") "1. 2. 3. 4.\n", 7, "Fortran would scale it"},
    {HEAD("pua 2 2 2 0") "(3I2) (2I2)\n 0 1 2\n 0 1\n", 5, "counts from 1"},
    {HEAD("pua 2 2 2 0") "(3I2) (2I2)\n 1 4 3\n 1 2\n", 5, "4, among the pointers"},
    {HEAD("pua 2 2 2 0") "(3I2) (2I2)\n 1 2 2\n 1 2\n", 5, "from 3 to 3"},
    {HEAD("pua 2 2 2 0") "(3I2) (2I2)\n 1 2 3\n 1 3\n", 6, "3, among the indices"},
    {HEAD("psa 2 2 2 0") "(3I2) (2I2)\n 1 2 3\n 2 1\n", 0, "both triangles"},
    {HEAD("pza 2 2 1 0") "(3I2) (2I2)\n 1 2 2\n 1\n", 6, "zero diagonal"},
};

static PetscErrorCode CheckTables(void)
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < COUNT(spellings); i++) {
    SaveText(spellings[i]);
    PetscCall(ExpectMatrix(spellings[i], 2, (PetscScalar[]){12, -0.45, -3, 0.001}));
  }
  for (size_t i = 0; i < COUNT(matrices); i++) {
    SaveText(matrices[i].text);
    PetscCall(ExpectMatrix(matrices[i].text, 3, matrices[i].entries));
  }
  for (size_t i = 0; i < COUNT(refusals); i++) {
    SaveText(refusals[i].text);
    PetscCall(ExpectRefusal(0, refusals[i].line, refusals[i].cause));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckHermitian(void)
{
  PetscFunctionBeginUser;
  SaveText(HEAD("CHA 2 2 2 0") "(3I2) (2I2) (3F3.0)\n 1 3 3\n 1 2\n 1. 0. 2.\n 3.\n");
  if (PetscDefined(USE_COMPLEX))
    PetscCall(ExpectMatrix("Hermitian", 2, (PetscScalar[]){1, MakeScalar(2, -3), MakeScalar(2, 3), 0}));
  else PetscCall(ExpectRefusal(0, 3, "complex PETSc"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckVectors(void)
{
  PetscFunctionBeginUser;
  SaveText(WITH_RIGHT_SIDE("FNN"));
  PetscCall(ExpectMatrix("matrix above right-hand sides", 2, (PetscScalar[]){0, 4, 3, 0}));
  PetscCall(ExpectVector("first right-hand side", 2, (PetscScalar[]){5, -6}));
  SaveText(WITH_RIGHT_SIDE("MNN"));
  PetscCall(ExpectRefusal(2, 5, "type F"));
  SaveText(HEAD("rra 3 1 2 0") "(2I2) (2I2) (2F3.0)\n 1 3\n 3 1\n 5. 6.\n");
  PetscCall(ExpectVector("one column", 3, (PetscScalar[]){6, 0, 5}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ChoosePath());
  PetscCall(CheckTables());
  PetscCall(CheckHermitian());
  PetscCall(CheckVectors());
  PetscCall(Conclude());
  return 0;
}

/*TEST

  test:
    suffix: 1
    requires: double
    nsize: {{1 3}}

TEST*/

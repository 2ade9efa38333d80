static char help[] =
    "PETSc binary files in double precision are read as they are, and no other is taken for one in silence.\n"
    "  -rounds <count>  samples of each kind of data\n";

#include "files.h"

enum { LONGEST = 300 };

/* Kinds of data. The first few fill their format, and must be recognised in any precision. */
typedef enum {
  UNIFORM,
  SMOOTH,
  DECAYING,
  DECIMAL,
  STENCIL,
  WHOLE,
  DYADIC,
  FIXED_POINT,
  POWERS_OF_TWO,
  ROUNDED_TO_SINGLE,
  WIDE,
  KINDS
} Kind;

static double Uniform(void)
{
  return ldexp((double)(int64_t)RandomBits(), -63);
}

/* parameter is the same throughout a sample. */
static double Value(Kind kind, int i, int parameter)
{
  const double h = 1.0 / (parameter + 1), scale = pow(10, parameter % 13 - 6);

  switch (kind) {
  case UNIFORM:
    return scale * Uniform();
  case SMOOTH:
    return scale * sin(0.5 + i * h);
  case DECAYING:
    return exp(-0.1 * i - h);
  case DECIMAL:
    return (1 + Below(999)) / 100.0;
  case STENCIL:
    return (i % 3 == 1 ? -2 : 1) / (h * h) + (i % 3 - 1) * (parameter % 4) / (2 * h);
  case WHOLE:
    return Below(1 << (1 + parameter % 30));
  case DYADIC:
    return ldexp(1 + Below(1000), -Below(20));
  case FIXED_POINT:
    return ldexp(i + 1, -8 - parameter % 8) * (1 - ldexp(i + 1, -8 - parameter % 8));
  case POWERS_OF_TWO:
    return ldexp(1, parameter % 2 ? -i : Below(60) - 30);
  case ROUNDED_TO_SINGLE:
    return (float)(scale * Uniform());
  default:
    return Uniform() * pow(10, Below(60) - 30);
  }
}

static void SaveVector(int n, const double real[], const double imaginary[], int precision, bool is_complex)
{
  Bytes bytes = {0};

  PutBigEndian(&bytes, VEC_FILE_CLASSID, 4);
  PutBigEndian(&bytes, n, 4);
  for (int i = 0; i < n; i++) {
    PutReal(&bytes, real[i], precision);
    if (is_complex) PutReal(&bytes, imaginary[i], precision);
  }
  Save(&bytes);
}

/* A refusal or a warning must name this type. */
static PetscErrorCode ExpectDoubt(int n, const char *type)
{
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, n, &b));
  PetscCall(TryToRead(NULL, b));
  if (!strstr(message, type)) PetscCall(ExpectWarning(type));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSample(Kind kind, int n)
{
  const int   parameter     = 1 + Below(2000);
  const bool  has_imaginary = Below(2), is_recognisable = kind <= DECIMAL && n >= 50;
  double      real[LONGEST], imaginary[LONGEST];
  PetscScalar expected[LONGEST];

  PetscFunctionBeginUser;
  for (int i = 0; i < n; i++) {
    expected[i] = real[i] = Value(kind, i, parameter);
    imaginary[i]          = has_imaginary ? Value(kind, i + 1, parameter) : 0;
  }
  SaveVector(n, real, NULL, 8, false);
  PetscCall(ExpectVector("real double", n, expected));
  if (is_recognisable) PetscCall(ExpectWarning(NULL));
  SaveVector(n, real, imaginary, 8, true);
  for (int i = 0; i < n; i++) expected[i] = MakeScalar(real[i], imaginary[i]);
  if (PetscDefined(USE_COMPLEX)) PetscCall(ExpectVector("complex double", n, expected));
  else PetscCall(ExpectRefusal(n, 0, "the data is complex"));
  if (!is_recognisable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExpectWarning(NULL));
  SaveVector(n, real, NULL, 16, false);
  PetscCall(ExpectDoubt(n, "real numbers in quadruple precision"));
  for (int i = 0; i < n; i++) {
    real[i]      = (float)real[i];
    imaginary[i] = (float)imaginary[i];
  }
  SaveVector(n, real, imaginary, 4, true);
  PetscCall(ExpectDoubt(n, "complex numbers in single precision"));
  PetscCheck(message[0] || !has_imaginary, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Plain evidence gave only a warning");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These bytes are also a file of doubles, whole or cut in half, so nothing more than a warning is possible. */
static PetscErrorCode CheckTrulyAmbiguous(void)
{
  PetscFunctionBeginUser;
  SaveVector(3, (double[]){1, -2, 1}, (double[3]){0}, 4, true);
  PetscCall(ExpectVector("single stencil", 3, (PetscScalar[]){0.0078125, -2, 0.0078125}));
  PetscCall(ExpectWarning("could be complex numbers in single precision"));
  SaveVector(3, (double[]){1, -2, 1}, NULL, 4, false);
  PetscCall(ExpectVector("real single", 3, (PetscScalar[]){1, -2, 1}));
  PetscCall(ExpectWarning("in single precision, unless it is cut short"));
  for (int refinements = 0; refinements < 15; refinements++) {
    const double scale = ldexp(1, 2 * refinements);

    SaveVector(3, (double[]){scale, -2 * scale, scale}, NULL, 8, false);
    PetscCall(ExpectVector("double stencil", 3, (PetscScalar[]){scale, -2 * scale, scale}));
    PetscCall(ExpectWarning(NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNamedPrecision(const char *name, int precision)
{
  const double real[] = {1, -2, precision == 4 ? 0.1F : 0.1}, imaginary[] = {0.5, 0, -3};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-binary_precision", name));
  SaveVector(3, real, NULL, precision, false);
  PetscCall(ExpectVector(name, 3, (PetscScalar[]){real[0], real[1], real[2]}));
  SaveVector(3, real, imaginary, precision, true);
  if (!PetscDefined(USE_COMPLEX)) PetscCall(ExpectRefusal(3, 0, "the data is complex"));
  else PetscCall(ExpectVector(name, 3, (PetscScalar[]){MakeScalar(1, 0.5), -2, MakeScalar(real[2], -3)}));
  PetscCall(ExpectWarning(NULL));
  SaveVector(3, real, imaginary, precision == 4 ? 8 : 4, precision == 4);
  PetscCall(ExpectRefusal(3, 0, "not in the precision of -binary_precision"));
  PetscCall(PetscOptionsClearValue(NULL, "-binary_precision"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt rounds = 40;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-rounds", &rounds, NULL));
  PetscCall(ChoosePath());
  for (PetscInt round = 0; round < rounds; round++)
    for (Kind kind = 0; kind < KINDS; kind++) PetscCall(CheckSample(kind, 1 + Below(round % 2 ? LONGEST : 6)));
  PetscCall(CheckTrulyAmbiguous());
  PetscCall(CheckNamedPrecision("single", 4));
  PetscCall(CheckNamedPrecision("double", 8));
  PetscCall(CheckNamedPrecision("quadruple", 16));
  PetscCall(Conclude());
  return 0;
}

/*TEST

  testset:
    requires: double
    output_file: output/precisions_1.out
    test:
      suffix: 1
    test:
      suffix: ranks
      nsize: 2
      args: -rounds 2

TEST*/

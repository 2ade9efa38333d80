static char help[] =
    "Seeded files of every format must give what they were made from, and mutated ones a result or a clean refusal.\n"
    "  -rounds <count>  how many of each format; eight times as many are mutated\n";

#include "files.h"
#include "samples/boeing.h"
#include "samples/market.h"
#include "samples/numpy.h"
#include "samples/petsc.h"
#include "samples/plain.h"

/* The large size spans several of the readers' buffers and batches. */
enum { MUTANTS_PER_ROUND = 8, LARGE_SIZE = 240, LARGE_LENGTH = 40000 };

typedef struct {
  const char *name;
  void (*put)(Sample *sample);
  bool is_vector, is_archive;
} Format;

static const Format formats[] = {
    {"Matrix Market", PutMarket, false, false},
    {"PETSc binary", PutPetsc, false, false},
    {"Harwell-Boeing", PutBoeing, false, false},
    {"plain vector", PutPlain, true, false},
    {".npy matrix", PutDense, false, false},
    {".npy vector", PutDense, true, false},
#if defined(EXPMV_HAVE_LIBZIP)
    {".npz", PutSparse, false, true},
#endif
};

static PetscErrorCode Generate(const Format *format, int n, bool is_mutant, Sample *sample)
{
  PetscFunctionBeginUser;
  *sample = (Sample){.n = n, .columns = format->is_vector ? 1 : n, .symmetry = Below(4), .is_mutant = is_mutant};
  sample->numbers = Below(PetscDefined(USE_COMPLEX) ? 3 : 2);
  sample->newline = PICK("\n", "\n", "\r\n", "\r");
  PetscCall(PetscCalloc1(n * sample->columns, &sample->dense));
  format->put(sample);
  if (!format->is_archive && !Below(is_mutant ? 10 : 4)) Gzip(&sample->bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIntact(const Format *format, PetscInt rounds)
{
  Sample sample;

  PetscFunctionBeginUser;
  for (PetscInt round = 0; round < rounds; round++) {
    const int large = format->is_vector ? LARGE_LENGTH : LARGE_SIZE;

    PetscCall(Generate(format, round % 25 == 0 ? large : 1 + Below(12), false, &sample));
    Save(&sample.bytes);
    PetscCall((format->is_vector ? ExpectVector : ExpectMatrix)(format->name, sample.n, sample.dense));
    PetscCall(PetscFree(sample.dense));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever is accepted must be free of NaN, and a matrix safe to multiply by. */
static PetscErrorCode ReadMutant(const Format *format, PetscInt n)
{
  Mat       A    = NULL;
  Vec       b    = NULL;
  PetscReal norm = 0;

  PetscFunctionBeginUser;
  if (format->is_vector) PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, n, &b));
  PetscCall(TryToRead(&A, b));
  if (!message[0]) PetscCall(b ? VecNorm(b, NORM_1, &norm) : MatNorm(A, NORM_1, &norm));
  PetscCheck(!PetscIsNanReal(norm), PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s with NaN was accepted", format->name);
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMutants(const Format *format, PetscInt count)
{
  PetscInt accepted = 0;
  Sample   sample;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(Generate(format, 1 + Below(4), true, &sample));
    for (int changes = Below(2) + !format->is_archive; changes > 0; changes--) Mutate(&sample.bytes);
    Save(&sample.bytes);
    PetscCall(ReadMutant(format, sample.n));
    PetscCall(PetscFree(sample.dense));
    accepted += !message[0];
  }
  PetscCheck(accepted > 0 && accepted < count * 4 / 5, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "%s: %" PetscInt_FMT " mutants were accepted, so they test too little", format->name, accepted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt rounds = 150;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-rounds", &rounds, NULL));
  PetscCall(ChoosePath());
  for (size_t i = 0; i < COUNT(formats); i++) PetscCall(CheckIntact(&formats[i], rounds));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Generated files give their matrices exactly\n"));
  for (size_t i = 0; i < COUNT(formats); i++) PetscCall(CheckMutants(&formats[i], MUTANTS_PER_ROUND * rounds));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Mutated files give a matrix or a clean refusal\n"));
  if (PetscGlobalRank == 0) (void)unlink(path);
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  testset:
    requires: double
    output_file: output/random_files_1.out
    test:
      suffix: 1
    test:
      suffix: ranks
      nsize: 3
      args: -rounds 15

TEST*/

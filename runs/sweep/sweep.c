static const char help[] =
    "Solves seeded problems with known answers, and counts how often the default settings are right and cheap.\n"
    "  -first 0, -count 10000  the problems' numbers\n"
    "  -problem N              only this one, with a line for each setting\n"
    "  -kind NAME              only those of one kind\n"
    "  -forced 0               skip the forced settings, and with them the comparison of work\n"
    "  -list                   a line for each problem that is not right, or where a forced setting is wrong\n"
    "  -list_costly            a line for each problem that costs over 3 times the best forced setting\n"
    "Options of the solver, such as -mfn_view, apply to every solve. The status is 1 if an answer was wrong.\n\n";

#include "useful/kinds.h"
#include "useful/verdict.h"

/* No forced setting that needs more cycles could be the best, and a default that does has failed. */
enum { MOST_FORCED_CYCLES = 40, MOST_DEFAULT_CYCLES = 3000 };

static const double COSTLY = 3;

/* Shorter times than this are mostly set-up and noise. */
static const double LEAST_SECONDS = 1e-3;

typedef struct {
  const char *name;
  MFNType     type;
  MFNARTBasis basis;
  PetscBool   sai;
  double      largest_norm; /* beyond this it would only run to its limit */
} Setting;

static const Setting FORCED[] = {
    {"-mfn_sai", MFNART, MFNART_BASIS_AUTO, PETSC_TRUE, INFINITY},
    {"-mfn_sai 0", MFNART, MFNART_BASIS_AUTO, PETSC_FALSE, 1e8},
    {"chebyshev", MFNART, MFNART_BASIS_CHEBYSHEV, PETSC_FALSE, 1e6},
    {"arnoldi", MFNART, MFNART_BASIS_ARNOLDI, PETSC_FALSE, 1e8},
    {"incomplete", MFNART, MFNART_BASIS_INCOMPLETE, PETSC_FALSE, 1e4},
    {"rt", MFNRT, MFNART_BASIS_AUTO, PETSC_FALSE, 1e8},
};

typedef struct {
  PetscInt  first, count;
  PetscBool single, forced, list, list_costly;
  char      kind[64];
} Options;

typedef struct {
  int    problems, verdicts[VERDICTS];
  int    more_work, more_time; /* than COSTLY times the best forced setting that is right */
  int    forced_wrong;
  double seconds;
} Tally;

typedef struct {
  const char *name;
  double      amount;
} Best;

static double Work(const Trial *trial)
{
  return (double)(trial->products + trial->solves);
}

static PetscErrorCode Try(const Posed *posed, const Setting *setting, PetscInt most_cycles, Trial *trial)
{
  MFN       mfn;
  PetscReal tol;

  PetscFunctionBeginUser;
  PetscCall(PosedCreateSolver(posed, &mfn));
  if (setting) {
    PetscCall(MFNSetType(mfn, setting->type));
    PetscCall(MFNARTSetMassMatrix(mfn, posed->M));
    PetscCall(MFNARTSetQuiet(mfn, PETSC_TRUE));
    if (setting->basis != MFNART_BASIS_AUTO) PetscCall(MFNARTSetBasis(mfn, setting->basis));
    PetscCall(MFNARTSetSAI(mfn, setting->sai));
  }
  PetscCall(MFNGetTolerances(mfn, &tol, NULL));
  PetscCall(MFNSetTolerances(mfn, tol, most_cycles));
  PetscCall(PosedSolve(posed, mfn, trial));
  PetscCall(MFNDestroy(&mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const Options *options, const Posed *posed, const char *label, const Trial *chosen,
                              Tally *tally)
{
  const double norm = KnownNorm(posed->known);
  /* A cycle takes some ten products or more, so further ones could not undercut the default. */
  const PetscInt cycles =
      chosen->verdict == VERDICT_RIGHT && !options->single ? 3 + (PetscInt)(Work(chosen) / 30) : MOST_FORCED_CYCLES;
  Best      work = {NULL, INFINITY}, time = work;
  PetscBool any_wrong = PETSC_FALSE, more_work, more_time;

  PetscFunctionBeginUser;
  for (const Setting *setting = FORCED; setting < FORCED + PETSC_STATIC_ARRAY_LENGTH(FORCED); setting++) {
    PetscBool wrong;
    Trial     trial;

    if (norm > setting->largest_norm || (setting->sai && posed->shell)) continue;
    PetscCall(Try(posed, setting, PetscMin(cycles, MOST_FORCED_CYCLES), &trial));
    wrong = (PetscBool)(trial.verdict == VERDICT_WRONG || trial.verdict == VERDICT_WRONG_BOUND);
    if (options->single || (options->list && wrong && trial.verdict != chosen->verdict))
      PetscCall(
          PetscPrintf(PETSC_COMM_WORLD, "%s [%s]: %s\n", label, setting->name, TrialDescribe(posed->known, &trial)));
    if (wrong) any_wrong = PETSC_TRUE;
    if (trial.verdict != VERDICT_RIGHT) continue;
    if (Work(&trial) < work.amount) work = (Best){setting->name, Work(&trial)};
    if (trial.seconds < time.amount) time = (Best){setting->name, trial.seconds};
  }
  more_work = (PetscBool)(Work(chosen) > COSTLY * fmax(work.amount, 1));
  more_time = (PetscBool)(chosen->seconds > COSTLY * fmax(time.amount, LEAST_SECONDS));
  tally->forced_wrong += any_wrong;
  tally->more_work += more_work;
  tally->more_time += more_time;
  if (options->list_costly && (more_work || more_time))
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s costly (work %.0f by %s, %.1f ms by %s): %s\n", label, work.amount,
                          work.name, 1e3 * time.amount, time.name, TrialDescribe(posed->known, chosen)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunProblem(const Options *options, unsigned seed, Tally *tally)
{
  static Known known;
  const char  *variant = KindsDraw(seed, 0, &known);
  char         label[128];
  Posed        posed;
  Trial        trial;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(label, sizeof(label), "%u %s/%s", seed, KindName((int)(seed % KINDS)), variant));
  PetscCall(PosedCreate(&known, &posed));
  PetscCall(Try(&posed, NULL, MOST_DEFAULT_CYCLES, &trial));
  tally->problems++;
  tally->verdicts[trial.verdict]++;
  tally->seconds += trial.seconds;
  if (options->single || (options->list && trial.verdict != VERDICT_RIGHT))
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %s\n", label, TrialDescribe(&known, &trial)));
  if (options->forced) PetscCall(Compare(options, &posed, label, &trial, tally));
  PetscCall(PosedDestroy(&posed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintRow(const char *name, const Tally *tally)
{
  PetscFunctionBeginUser;
  if (!tally->problems) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-12s %8d", name, tally->problems));
  for (int v = 0; v < VERDICTS; v++)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %*d", (int)strlen(VERDICT_NAMES[v]), tally->verdicts[v]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %7d %7d %12d %7.1f\n", tally->more_work, tally->more_time,
                        tally->forced_wrong, 1e3 * tally->seconds / tally->problems));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintTable(const Tally tallies[KINDS], Tally *all)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-12s problems", "kind"));
  for (int v = 0; v < VERDICTS; v++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %s", VERDICT_NAMES[v]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, " 3x-work 3x-time forced-wrong mean-ms\n"));
  for (int kind = 0; kind < KINDS; kind++) {
    const Tally *tally = &tallies[kind];

    PetscCall(PrintRow(KindName(kind), tally));
    all->problems += tally->problems;
    for (int v = 0; v < VERDICTS; v++) all->verdicts[v] += tally->verdicts[v];
    all->more_work += tally->more_work;
    all->more_time += tally->more_time;
    all->forced_wrong += tally->forced_wrong;
    all->seconds += tally->seconds;
  }
  PetscCall(PrintRow("all", all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOptions(Options *options)
{
  PetscBool found = PETSC_FALSE;

  PetscFunctionBeginUser;
  *options = (Options){.count = 10000, .forced = PETSC_TRUE};
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &options->first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &options->count, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-problem", &options->first, &options->single));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-kind", options->kind, sizeof(options->kind), NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-forced", &options->forced, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-list", &options->list, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-list_costly", &options->list_costly, NULL));
  if (options->single) options->count = 1;
  for (int kind = 0; kind < KINDS; kind++)
    if (!strcmp(options->kind, KindName(kind))) found = PETSC_TRUE;
  PetscCheck(found || !options->kind[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "There is no kind %s; -count %d shows them all", options->kind, KINDS);
  PetscCheck(options->first >= 0 && options->count > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "Problems are numbered from 0, and -count must be positive");
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Tally     tallies[KINDS] = {0}, all = {0};
  Options   options;
  PetscBool asks_help;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(MFNARTInitializePackage());
  PetscCall(ReadOptions(&options));
  PetscCall(PetscOptionsHasHelp(NULL, &asks_help));
  for (PetscInt seed = options.first; seed < options.first + options.count && !asks_help; seed++)
    if (!options.kind[0] || !strcmp(options.kind, KindName((int)(seed % KINDS))))
      PetscCall(RunProblem(&options, (unsigned)seed, &tallies[seed % KINDS]));
  if (!options.single && !asks_help) PetscCall(PrintTable(tallies, &all));
  PetscCall(SlepcFinalize());
  return all.verdicts[VERDICT_WRONG] + all.verdicts[VERDICT_WRONG_BOUND] + all.verdicts[VERDICT_WRONG_PART] > 0;
}

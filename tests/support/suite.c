#include <stdarg.h>
#include <string.h>
#include <unistd.h>
#include <mfnart.h>
#include "suite.h"

enum { TEXT_SIZE = 2048, CAPTURE_SIZE = 1 << 16, MOST_NAMES = 32 };

static struct {
  const char  *name;               /* of the running case */
  int          failures;           /* of the running case, on this rank */
  PetscBool    verbose;            /* -verbose */
  PetscBool    leaky;              /* see SuiteAllowLeaks() */
  PetscOptions database;           /* stands in for the default one while the cases run */
  char        *command_line;       /* its options, as one string */
  char         options[TEXT_SIZE]; /* the last ones set, which tell how to repeat a failure */
  char         error[TEXT_SIZE];   /* text of the last error caught */
} suite;

static struct {
  FILE *stream, *file;
  int   descriptor; /* where the stream went before */
  char  text[CAPTURE_SIZE];
} capture;

PetscErrorCode SuiteExpect(int condition, const char *format, ...)
{
  char    text[TEXT_SIZE];
  va_list arguments;

  PetscFunctionBeginUser;
  if (condition) PetscFunctionReturn(PETSC_SUCCESS);
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof(text), format, arguments);
  va_end(arguments);
  suite.failures++;
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "FAILED %s [%s]: %s\n", suite.name, suite.options, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SuiteNote(const char *format, ...)
{
  char    text[TEXT_SIZE];
  va_list arguments;

  PetscFunctionBeginUser;
  if (!suite.verbose) PetscFunctionReturn(PETSC_SUCCESS);
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof(text), format, arguments);
  va_end(arguments);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %s %s [%s]\n", suite.name, text, suite.options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SuiteSetOptions(const char *format, ...)
{
  va_list arguments;

  PetscFunctionBeginUser;
  va_start(arguments, format);
  (void)vsnprintf(suite.options, sizeof(suite.options), format, arguments);
  va_end(arguments);
  PetscCall(PetscOptionsClear(suite.database));
  PetscCall(PetscOptionsInsertString(suite.database, suite.options));
  PetscCall(PetscOptionsInsertString(suite.database, suite.command_line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepErrorText(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line,
                                    PETSC_UNUSED const char *function, PETSC_UNUSED const char *file,
                                    PetscErrorCode code, PetscErrorType type, const char *text,
                                    PETSC_UNUSED void *context)
{
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(suite.error, sizeof(suite.error), "%s", text ? text : "");
  return code;
}

PetscErrorCode SuiteCatchBegin(void)
{
  suite.error[0] = '\0';
  return PetscPushErrorHandler(KeepErrorText, NULL);
}

PetscErrorCode SuiteCatchEnd(PetscErrorCode code, const char *word, const char *call)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPopErrorHandler());
  PetscCall(SuiteNote("%s raised \"%s\"", call, suite.error));
  EXPECT(word[0], "the test of %s expects an empty word, which every message holds", call);
  EXPECT(code != PETSC_SUCCESS, "%s raised no error", call);
  EXPECT(code == PETSC_SUCCESS || strstr(suite.error, word), "\"%s\" is not in \"%s\"", word, suite.error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SuiteAllowLeaks(void)
{
  suite.leaky = PETSC_TRUE;
}

PetscErrorCode SuiteCaptureBegin(FILE *stream)
{
  PetscFunctionBeginUser;
  (void)fflush(stream);
  capture.stream     = stream;
  capture.file       = tmpfile();
  capture.descriptor = dup(fileno(stream));
  PetscCheck(capture.file && capture.descriptor >= 0 && dup2(fileno(capture.file), fileno(stream)) >= 0,
             PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot divert the stream to a temporary file");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SuiteCaptureEnd(const char **text)
{
  PetscFunctionBeginUser;
  (void)fflush(capture.stream);
  PetscCheck(dup2(capture.descriptor, fileno(capture.stream)) >= 0 && !close(capture.descriptor) &&
                 !fseek(capture.file, 0, SEEK_SET),
             PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot restore the stream");
  capture.text[fread(capture.text, 1, sizeof(capture.text) - 1, capture.file)] = '\0';
  (void)fclose(capture.file);
  PetscCallMPI(MPI_Bcast(capture.text, CAPTURE_SIZE, MPI_CHAR, 0, PETSC_COMM_WORLD));
  *text = capture.text;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCase(const SuiteCase *chosen, int *failures)
{
  PetscFunctionBeginUser;
  suite.name     = chosen->name;
  suite.failures = 0;
  PetscCall(SuiteSetOptions("%s", ""));
  PetscCall(chosen->run());
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &suite.failures, 1, MPI_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %s\n", chosen->name, suite.failures ? "FAILED" : chosen->claim));
  *failures += suite.failures;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunChosenCases(const SuiteCase cases[], size_t count, int *failures)
{
  char    *names[MOST_NAMES], group[TEXT_SIZE] = "";
  PetscInt named = MOST_NAMES, run = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetStringArray(NULL, NULL, "-case", names, &named, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-group", group, sizeof(group), NULL));
  for (size_t i = 0; i < count; i++) {
    int chosen = !named && !strcmp(cases[i].group ? cases[i].group : "", group);

    for (PetscInt j = 0; j < named; j++) chosen = chosen || !strcmp(names[j], cases[i].name);
    if (chosen) PetscCall(RunCase(&cases[i], failures));
    run += chosen;
  }
  for (PetscInt j = 0; j < named; j++) PetscCall(PetscFree(names[j]));
  PetscCheck(run && run >= named, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-case or -group names no case of this test");
  PetscFunctionReturn(PETSC_SUCCESS);
}

int SuiteMain(int argc, char **argv, const SuiteCase cases[], size_t count)
{
  int failures = 0;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, "Options: -case a,b  -group name  -verbose\n"));
  PetscCall(MFNARTInitializePackage());
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-verbose", &suite.verbose, NULL));
  PetscCall(PetscOptionsGetAll(NULL, &suite.command_line));
  PetscCall(PetscOptionsCreate(&suite.database));
  PetscCall(PetscOptionsPush(suite.database));
  PetscCall(SuiteSetOptions("%s", ""));
  PetscCall(RunChosenCases(cases, count, &failures));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&suite.database));
  PetscCall(PetscFree(suite.command_line));
  /* The options were read from the copy, so PETSc would call them unused. */
  PetscCall(PetscOptionsSetValue(NULL, "-options_left", "0"));
  if (suite.leaky) {
    PetscCall(PetscOptionsClearValue(NULL, "-malloc_dump"));
    PetscCall(PetscOptionsClearValue(NULL, "-malloc_test"));
    PetscCall(PetscOptionsClearValue(NULL, "-malloc_debug"));
  }
  PetscCall(SlepcFinalize());
  return failures != 0;
}

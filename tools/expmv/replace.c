#include "replace.h"
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_LINKS = 40, INTERRUPTS = 6, MOST_OPEN = 2 };

static const int             interrupts[INTERRUPTS] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGXCPU};
static bool                  ignored[INTERRUPTS];
static char                  temporaries[MOST_OPEN][PETSC_MAX_PATH_LEN];
static volatile sig_atomic_t temporary_exists[MOST_OPEN];

void ReplacementAbandon(void)
{
  for (int i = 0; i < MOST_OPEN; i++) {
    if (temporary_exists[i]) (void)unlink(temporaries[i]);
    temporary_exists[i] = 0;
  }
}

static void Interrupt(int number)
{
  ReplacementAbandon();
  (void)signal(number, SIG_DFL);
  (void)raise(number);
}

void ReplacementNoteSignals(void)
{
  for (int i = 0; i < INTERRUPTS; i++) {
    struct sigaction action;

    ignored[i] = !sigaction(interrupts[i], NULL, &action) && action.sa_handler == SIG_IGN;
  }
}

void ReplacementCatchSignals(void)
{
  for (int i = 0; i < INTERRUPTS; i++) (void)signal(interrupts[i], ignored[i] ? SIG_IGN : Interrupt);
  /* A write beyond the limit on file sizes then fails like one to a full disk. */
  (void)signal(SIGXFSZ, SIG_IGN);
  (void)atexit(ReplacementAbandon);
}

static bool IsSameInode(const struct stat *a, const struct stat *b)
{
  return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

bool IsSameFile(const char *path, const char *other)
{
  struct stat a, b;

  return !stat(path, &a) && !stat(other, &b) && S_ISREG(a.st_mode) && IsSameInode(&a, &b);
}

/* The open descriptor that a name such as /dev/stdout stands for, or -1. Renaming over its file would undo a ">>". */
static int NamedDescriptor(const char *path)
{
  struct stat named, output;

  if (!strcmp(path, "-") || (!stat(path, &named) && !fstat(STDOUT_FILENO, &output) && IsSameInode(&named, &output)))
    return STDOUT_FILENO;
  if (!strcmp(path, "/dev/stderr")) return STDERR_FILENO;
  if (!strncmp(path, "/dev/fd/", 8) && !access(path, F_OK)) return (int)strtol(path + 8, NULL, 10);
  return -1;
}

bool IsStandardOutput(const char *path)
{
  return NamedDescriptor(path) == STDOUT_FILENO;
}

static const char *LastPart(const char *path)
{
  const char *slash = strrchr(path, '/');

  return slash ? slash + 1 : path;
}

/* Puts name in place of the last part of path. */
static bool Beside(const char *path, const char *name, char result[PETSC_MAX_PATH_LEN])
{
  const char  *slash  = name[0] == '/' ? NULL : strrchr(path, '/');
  const size_t folder = slash ? (size_t)(slash - path) + 1 : 0;

  errno = ENAMETOOLONG;
  if (folder + strlen(name) >= PETSC_MAX_PATH_LEN) return false;
  memmove(result, path, folder);
  memcpy(result + folder, name, strlen(name) + 1);
  return true;
}

/* Unlike realpath(), this also follows a link to a file that is yet to be made. */
static bool FollowLinks(const char *path, char target[PETSC_MAX_PATH_LEN])
{
  char link[PETSC_MAX_PATH_LEN];

  if (!Beside("", path, target)) return false;
  for (int hops = 0; hops < MOST_LINKS; hops++) {
    const ssize_t length = readlink(target, link, sizeof link - 1);

    if (length < 0) return true;
    link[length] = '\0';
    if (!Beside(target, link, target)) return false;
  }
  errno = ELOOP;
  return false;
}

static int CreateTemporary(Replacement *replacement, const char *path, const struct stat *old)
{
  const mode_t mask  = umask(0);
  const int    index = replacement->index = temporary_exists[0] ? 1 : 0;
  char        *temporary                  = temporaries[index];

  (void)umask(mask);
  if (old && access(path, W_OK)) return -1;
  if (!FollowLinks(path, replacement->target) || !Beside(replacement->target, ".expmv-XXXXXX", temporary)) return -1;
  temporary_exists[index] = 1;
  const int descriptor    = mkstemp(temporary);
  temporary_exists[index] = descriptor >= 0;
  if (descriptor < 0) return -1;
  /* As far as the user's rights and the file system allow. */
  if (old) (void)!fchown(descriptor, geteuid() ? (uid_t)-1 : old->st_uid, old->st_gid);
  (void)fchmod(descriptor, old ? old->st_mode & 0777 : 0666 & ~mask);
  return descriptor;
}

bool ReplacementOpen(Replacement *replacement, Failure *failure)
{
  const char *path  = failure->subject;
  const int   named = NamedDescriptor(path);
  struct stat old;

  *replacement = (Replacement){.failure = failure, .descriptor = -1};
  if (named >= 0) replacement->descriptor = dup(named);
  else if (!stat(path, &old))
    replacement->descriptor = S_ISREG(old.st_mode) ? CreateTemporary(replacement, path, &old) : open(path, O_WRONLY);
  else if (errno == ENOENT) replacement->descriptor = CreateTemporary(replacement, path, NULL);
  return replacement->descriptor >= 0 ||
         Fail(failure, 0, "cannot write: %s; the output must be a writable file in an existing, writable folder",
              strerror(errno));
}

bool ReplacementCommit(Replacement *replacement)
{
  const bool direct = !replacement->target[0];

  /* Some file systems report a full disk only now, and some cannot sync at all. */
  if ((!direct && fsync(replacement->descriptor) && errno != EINVAL && errno != ENOTSUP) ||
      close(replacement->descriptor) || (!direct && rename(temporaries[replacement->index], replacement->target)))
    return Fail(replacement->failure, 0, "cannot write: %s", strerror(errno));
  if (!direct) temporary_exists[replacement->index] = 0;
  return true;
}

/* The one's temporary file shows beside the other's target only if they share a folder. */
bool ReplacementsCollide(const Replacement *one, const Replacement *other)
{
  char beside[PETSC_MAX_PATH_LEN];

  return one->target[0] && !strcmp(LastPart(one->target), LastPart(other->target)) &&
         Beside(other->target, LastPart(temporaries[one->index]), beside) &&
         IsSameFile(beside, temporaries[one->index]);
}

int ReplacementScratch(Replacement *replacement)
{
  const char *folder = getenv("TMPDIR");
  char        name[PETSC_MAX_PATH_LEN];

  (void)snprintf(name, sizeof name, "%s/", folder && *folder ? folder : "/tmp");
  const int descriptor =
      Beside(replacement->target[0] ? replacement->target : name, ".expmv-XXXXXX", name) ? mkstemp(name) : -1;
  if (descriptor < 0)
    FailureRecord(replacement->failure, 0, "cannot create the scratch file %s: %s", name, strerror(errno));
  else (void)unlink(name);
  return descriptor;
}

/* The .npy members of a zip archive, through libzip. Each is inflated as it is read, and the others not at all. */
#ifndef EXPMV_ARCHIVE_H
#define EXPMV_ARCHIVE_H

#include "array.h"

typedef struct {
  Failure    *failure;
  struct zip *zip;
  int64_t     stored; /* the size on disk */
  int64_t     members;
} Archive;

typedef struct {
  Array            array;
  struct zip_file *file;
} Member;

/* Opens the stream's file again, by its name. */
bool ArchiveOpen(Archive *archive, const Stream *stream);
void ArchiveClose(Archive *archive);

bool        ArchiveHas(const Archive *archive, const char *name);
const char *ArchiveFirstName(const Archive *archive);

/* Reads the array's header. Close members, opened or not, before their archive. */
bool MemberOpen(Member *member, const Archive *archive, const char *name);
void MemberClose(Member *member);

#endif

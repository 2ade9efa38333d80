#include "archive.h"

#if defined(EXPMV_HAVE_LIBZIP)
#include <zip.h>

bool ArchiveOpen(Archive *archive, const Stream *stream)
{
  int         code = 0;
  zip_error_t error;

  *archive = (Archive){.failure = stream->failure, .stored = stream->stored};
  if (stream->gzipped || stream->stored < 0)
    return Fail(archive->failure, 0, "a zip archive such as .npz cannot be read %s",
                stream->gzipped ? "through gzip; decompress it" : "from a pipe; save it to a file");
  archive->zip = zip_open(archive->failure->subject, ZIP_RDONLY, &code);
  if (archive->zip) {
    archive->members = zip_get_num_entries(archive->zip, 0);
    return true;
  }
  zip_error_init_with_code(&error, code);
  FailureRecord(archive->failure, 0, "the zip archive is cut short or damaged (%s)", zip_error_strerror(&error));
  zip_error_fini(&error);
  return false;
}

void ArchiveClose(Archive *archive)
{
  if (archive->zip) zip_discard(archive->zip);
}

bool ArchiveHas(const Archive *archive, const char *name)
{
  return zip_name_locate(archive->zip, name, 0) >= 0;
}

const char *ArchiveFirstName(const Archive *archive)
{
  const char *name = zip_get_name(archive->zip, 0, 0);

  return name ? name : "";
}

static size_t ReadMember(void *input, void *bytes, size_t size)
{
  const Member *member = input;
  size_t        done   = 0;
  zip_int64_t   count  = 1;

  while (done < size && (count = zip_fread(member->file, (char *)bytes + done, size - done)) > 0) done += (size_t)count;
  if (count < 0)
    FailureRecord(member->array.failure, 0, "%s is damaged (%s)", member->array.name, zip_file_strerror(member->file));
  return done;
}

/* Only the two methods that NumPy writes are taken: others, such as bzip2, can expand a millionfold. */
bool MemberOpen(Member *member, const Archive *archive, const char *name)
{
  Array     *array = &member->array;
  zip_stat_t status;

  if (zip_stat(archive->zip, name, 0, &status)) return Fail(archive->failure, 0, "the archive lacks %s", name);
  if (status.comp_method != ZIP_CM_STORE && status.comp_method != ZIP_CM_DEFLATE)
    return Fail(archive->failure, 0, "%s is compressed by a method other than deflate; save it again with NumPy", name);
  member->file = zip_fopen_index(archive->zip, status.index, 0);
  if (!member->file) return Fail(archive->failure, 0, "cannot open %s (%s)", name, zip_strerror(archive->zip));

  const double stored = fmin((double)status.comp_size, (double)archive->stored);
  array->failure      = archive->failure;
  array->name         = name;
  array->read         = ReadMember;
  array->input        = member;
  array->most_bytes = fmin((double)status.size, stored * (status.comp_method == ZIP_CM_STORE ? 1 : DEFLATE_BEST_RATIO));
  return ArrayOpen(array);
}

void MemberClose(Member *member)
{
  ArrayClose(&member->array);
  if (member->file) (void)zip_fclose(member->file);
}

#endif

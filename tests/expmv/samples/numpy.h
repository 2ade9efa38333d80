/* Random .npy and .npz files, and the parts to make particular ones from. */
#ifndef TESTS_EXPMV_SAMPLES_NUMPY_H
#define TESTS_EXPMV_SAMPLES_NUMPY_H

#include "sample.h"

typedef struct {
  char code; /* NumPy's: b, i, u, f or c */
  int  bytes;
  bool big_endian;
} Dtype;

/* A zip archive whose members are stored as they are. */
typedef struct {
  Bytes members, directory;
  int   count;
} Zip;

static inline void PutNpyHeader(Bytes *bytes, int version, const char *dtype, bool is_fortran, const char *shape)
{
  char      header[256];
  const int length = snprintf(header, sizeof header, "{'descr': %s, 'fortran_order': %s, 'shape': (%s), }  \n", dtype,
                              is_fortran ? "True" : "False", shape);

  Put(bytes, "\x93NUMPY");
  PutLittleEndian(bytes, version, 2);
  PutLittleEndian(bytes, length, version == 1 ? 2 : 4);
  Put(bytes, "%s", header);
}

static inline void PutItem(Bytes *bytes, Dtype dtype, PetscScalar value)
{
  const int parts = dtype.code == 'c' ? 2 : 1, width = dtype.bytes / parts;

  for (int k = 0; k < parts; k++) {
    const double part = k ? PetscImaginaryPart(value) : PetscRealPart(value);
    Bytes        item = {0};

    if (strchr("fc", dtype.code)) PutReal(&item, part, width);
    else PutBigEndian(&item, (int64_t)part, width);
    for (int i = 0; i < width; i++) PutBytes(bytes, &item.data[dtype.big_endian ? i : width - 1 - i], 1);
    free(item.data);
  }
}

/* The items are given in C's order, and stored in either. Sizes beyond the dimensions are 1. */
static inline void PutNpy(Bytes *bytes, Dtype dtype, int dimensions, const int sizes[3], const PetscScalar items[])
{
  const bool is_fortran = Below(2);
  char       name[16], shape[64] = "";

  (void)snprintf(name, sizeof name, "'%c%c%d'", dtype.big_endian ? '>' : '<', dtype.code, dtype.bytes);
  for (int d = 0; d < dimensions; d++) (void)snprintf(shape + strlen(shape), 16, "%d, ", sizes[d]);
  PutNpyHeader(bytes, 1 + Below(3), name, is_fortran, shape);
  for (int k = 0; k < sizes[0] * sizes[1] * sizes[2]; k++) {
    const int first = k % sizes[0], second = k / sizes[0] % sizes[1], third = k / sizes[0] / sizes[1];

    PutItem(bytes, dtype, items[is_fortran ? (first * sizes[1] + second) * sizes[2] + third : k]);
  }
}

/* Takes the content over. */
static inline void ZipAdd(Zip *zip, const char *name, Bytes *content)
{
  const int64_t size = (int64_t)content->size, checksum = (int64_t)crc32(0, (Bytef *)content->data, (uInt)size);
  const int64_t offset = (int64_t)zip->members.size;

  Put(&zip->members, "PK\3\4");
  PutBytes(&zip->directory, "PK\1\2\x14\0", 6);
  for (int copy = 0; copy < 2; copy++) {
    Bytes *record = copy ? &zip->directory : &zip->members;

    PutBytes(record, "\x14\0\0\0\0\0\0\0\x21\0", 10); /* version, flags, method, time, date */
    PutLittleEndian(record, checksum, 4);
    PutLittleEndian(record, size << 32 | size, 8);
    PutLittleEndian(record, (int64_t)strlen(name), 4);
  }
  PutBytes(&zip->directory, (char[10]){0}, 10);
  PutLittleEndian(&zip->directory, offset, 4);
  Put(&zip->directory, "%s", name);
  Put(&zip->members, "%s", name);
  PutBytes(&zip->members, content->data, content->size);
  zip->count++;
  free(content->data);
  *content = (Bytes){0};
}

static inline void ZipFinish(Zip *zip, Bytes *bytes)
{
  PutBytes(bytes, zip->members.data, zip->members.size);
  PutBytes(bytes, zip->directory.data, zip->directory.size);
  PutBytes(bytes, "PK\5\6\0\0\0\0", 8);
  PutLittleEndian(bytes, zip->count << 16 | zip->count, 4);
  PutLittleEndian(bytes, (int64_t)zip->directory.size, 4);
  PutLittleEndian(bytes, (int64_t)zip->members.size, 6);
  free(zip->members.data);
  free(zip->directory.data);
  *zip = (Zip){0};
}

static inline void ZipAddFormat(Zip *zip, const char format[3])
{
  const bool is_unicode = Below(2);
  Bytes      content    = {0};

  PutNpyHeader(&content, 1, is_unicode ? "'<U3'" : "'|S3'", false, "");
  for (int i = 0; i < 3; i++) PutLittleEndian(&content, format[i], is_unicode ? 4 : 1);
  ZipAdd(zip, "format.npy", &content);
}

/* Chooses a dtype, and fills the sample with values that it holds exactly. */
static inline Dtype FillForNumpy(Sample *sample)
{
  const char code  = (char)(sample->numbers == 2 ? 'c' : *PICK("b", "i", "u", "f", "f"));
  const int  bytes = code == 'b' ? 1 : code == 'c' ? 8 << Below(2) : code == 'f' ? 2 << Below(3) : 1 << Below(4);

  for (int k = 0; k < sample->n * sample->columns; k++) {
    const double whole = code == 'b' ? 1 : Below(256) - (code == 'u' ? 0 : 128);

    if (Below(3)) continue;
    sample->dense[k] = strchr("fc", code) ? MakeScalar(ldexp(whole, -Below(9)), code == 'c' ? Below(9) : 0) : whole;
  }
  return (Dtype){code, bytes, Below(2)};
}

static inline void PutDense(Sample *sample)
{
  const int   n      = sample->n;
  const bool  is_row = sample->columns == 1 && !Below(3), is_flat = sample->columns == 1 && !is_row && Below(2);
  const Dtype dtype = FillForNumpy(sample);

  PutNpy(&sample->bytes, dtype, is_flat ? 1 : 2, (int[]){is_row ? 1 : n, is_row ? n : sample->columns, 1},
         sample->dense);
}

static inline void ZipAddArray(Zip *zip, const Sample *sample, const char *name, Dtype dtype, int dimensions,
                               const int sizes[3], const PetscScalar items[])
{
  Bytes content = {0};

  PutNpy(&content, dtype, dimensions, sizes, items);
  if (sample->is_mutant && !Below(3)) Mutate(&content);
  ZipAdd(zip, name, &content);
}

static inline void ZipAddIntegers(Zip *zip, const Sample *sample, const char *name, int count,
                                  const PetscScalar items[])
{
  ZipAddArray(zip, sample, name, (Dtype){'i', 4 << Below(2), Below(2)}, 1, (int[]){count, 1, 1}, items);
}

static inline int RandomDivisor(int n)
{
  int divisor = 1 + Below(4);

  while (n % divisor) divisor--;
  return divisor;
}

/* Formats other than dia, as lines of blocks. Each array has room for the whole matrix. */
static inline void ZipAddBlocks(Zip *zip, const Sample *sample, const char *format, Dtype dtype, PetscScalar *arrays[4])
{
  const bool   by_columns = !strcmp(format, "csc"), blocked = !strcmp(format, "bsr");
  const int    n = sample->n, height = blocked ? RandomDivisor(n) : 1, width = blocked ? RandomDivisor(n) : 1;
  PetscScalar *data = arrays[0], *lines = arrays[1], *indices = arrays[2], *pointers = arrays[3];
  int          count = 0;

  for (int line = 0; line < n / height; line++) {
    for (int index = n / width - 1; index >= 0; index--) {
      bool is_kept = !Below(20);

      for (int k = 0; k < height * width; k++) {
        const int i = line * height + k / width, j = index * width + k % width;

        data[count * height * width + k] = sample->dense[by_columns ? j * n + i : i * n + j];
        is_kept |= data[count * height * width + k] != 0;
      }
      lines[count]   = line;
      indices[count] = index;
      count += is_kept;
    }
    pointers[line + 1] = count;
  }
  ZipAddArray(zip, sample, "data.npy", dtype, blocked ? 3 : 1, (int[]){count, height, width}, data);
  if (strcmp(format, "coo") == 0) ZipAddIntegers(zip, sample, "row.npy", count, lines);
  else ZipAddIntegers(zip, sample, "indptr.npy", n / height + 1, pointers);
  ZipAddIntegers(zip, sample, strcmp(format, "coo") ? "indices.npy" : "col.npy", count, indices);
}

/* The padding is not zero, and the diagonals are longer than the matrix. */
static inline void ZipAddDiagonals(Zip *zip, const Sample *sample, Dtype dtype, PetscScalar data[],
                                   PetscScalar offsets[])
{
  const int n = sample->n, count = 2 * n, length = n + 1;

  for (int k = 0; k < count; k++) {
    offsets[k] = n - k;
    for (int j = 0, i = k - n; j < length; j++, i++)
      data[k * length + j] = i >= 0 && i < n && j < n ? sample->dense[i * n + j] : 1;
  }
  ZipAddArray(zip, sample, "data.npy", dtype, 2, (int[]){count, length, 1}, data);
  ZipAddIntegers(zip, sample, "offsets.npy", count, offsets);
}

static inline void PutSparse(Sample *sample)
{
  const char  *format = PICK("csr", "csc", "coo", "bsr", "dia");
  const Dtype  dtype  = FillForNumpy(sample);
  const size_t room   = 2 * (size_t)sample->n * (sample->n + 1);
  PetscScalar *work   = calloc(4 * room, sizeof *work);
  Zip          zip    = {0};

  if (!work) abort();
  ZipAddFormat(&zip, format);
  ZipAddIntegers(&zip, sample, "shape.npy", 2, (PetscScalar[]){sample->n, sample->n});
  if (!strcmp(format, "dia")) ZipAddDiagonals(&zip, sample, dtype, work, work + room);
  else
    ZipAddBlocks(&zip, sample, format, dtype, (PetscScalar *[]){work, work + room, work + 2 * room, work + 3 * room});
  ZipFinish(&zip, &sample->bytes);
  free(work);
}

#endif

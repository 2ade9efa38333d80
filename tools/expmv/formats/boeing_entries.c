/* The lists of a Harwell-Boeing or Rutherford-Boeing file. The values come last, so the other two are held in memory.
 */
#include "boeing.h"
#include "expmv/capacity.h"

/* The file counts from 1, and the result from 0. */
static bool ReadIndex(FortranList *list, int64_t least, int64_t most, int64_t *index)
{
  double value = 0;

  if (!FortranRead(list, &value)) return false;
  if (value < (double)least || value > (double)most || value != floor(value))
    return Fail(list->text->failure, list->text->line,
                "%.15g, among %s, should be a whole number from %" PRId64 " to %" PRId64 "%s", value, list->name, least,
                most, value ? "" : "; the format counts from 1");
  *index = (int64_t)value - 1;
  return true;
}

static int64_t GroupSize(const Boeing *boeing, int64_t group)
{
  return boeing->pointers[group + 1] - boeing->pointers[group];
}

/* A symmetric element stores its lower triangle by columns, and a skew-symmetric one leaves out the diagonal. */
static int64_t FirstStoredRow(const Boeing *boeing, int64_t column)
{
  return boeing->symmetry == SYMMETRY_GENERAL ? 0 : column + (boeing->symmetry == SYMMETRY_SKEW);
}

static bool CheckElementSizes(const Reader *reader, const Boeing *boeing)
{
  double values = 0;

  for (int64_t element = 0; element < boeing->groups; element++) {
    const double size = (double)GroupSize(boeing, element);

    if (boeing->symmetry == SYMMETRY_GENERAL) values += size * size;
    else values += size * (boeing->symmetry == SYMMETRY_SKEW ? size - 1 : size + 1) / 2;
  }
  return values == (double)reader->declared ||
         Fail(reader->failure, reader->shape.line, "%" PRId64 " values are declared, but the elements need %.15g",
              reader->declared, values);
}

static bool ReadStructure(Reader *reader, Boeing *boeing)
{
  const int64_t end = boeing->index_count + 1;

  boeing->pointers = MemoryResize(NULL, (size_t)boeing->groups + 1, sizeof *boeing->pointers);
  boeing->indices  = MemoryResize(NULL, (size_t)boeing->index_count, sizeof *boeing->indices);
  if (!boeing->pointers || !boeing->indices) return Fail(reader->failure, 0, "out of memory");
  /* The pointers start at 1, never fall, and end just past the last index. */
  for (int64_t k = 0; k <= boeing->groups; k++) {
    const int64_t least = k == boeing->groups ? end : k ? boeing->pointers[k - 1] + 1 : 1;

    if (!ReadIndex(&boeing->pointer_list, least, k ? end : 1, &boeing->pointers[k])) return false;
  }
  for (int64_t k = 0, index = 0; k < boeing->index_count; k++) {
    if (!ReadIndex(&boeing->index_list, 1, reader->shape.rows, &index)) return false;
    boeing->indices[k] = (PetscInt)index;
  }
  boeing->row = FirstStoredRow(boeing, 0);
  return !boeing->is_elemental || CheckElementSizes(reader, boeing);
}

static bool ReadValue(FortranList *list, int numbers, PetscScalar *value)
{
  double parts[2] = {1, 0};

  for (int k = 0; k < PetscMin(numbers, 2); k++)
    if (!FortranRead(list, &parts[k])) return false;
  *value = MakeScalar(parts[0], parts[1]);
  return true;
}

static void LocateInColumns(Boeing *boeing, int64_t taken, Entry *entry)
{
  while (boeing->pointers[boeing->group + 1] == taken) boeing->group++;
  entry->row    = boeing->indices[taken];
  entry->column = (PetscInt)boeing->group;
}

static void LocateInElements(Boeing *boeing, Entry *entry)
{
  while (boeing->row >= GroupSize(boeing, boeing->group)) {
    if (++boeing->column >= GroupSize(boeing, boeing->group)) {
      boeing->group++;
      boeing->column = 0;
    }
    boeing->row = FirstStoredRow(boeing, boeing->column);
  }
  const PetscInt *variables = boeing->indices + boeing->pointers[boeing->group];
  entry->row                = variables[boeing->row++];
  entry->column             = variables[boeing->column];
}

/* Reading to the end also checks a gzipped file's checksum. */
static bool Finish(Reader *reader, const Boeing *boeing)
{
  Text *text = &reader->text;

  reader->finished = true;
  for (; TextNextData(text); TextSkipLine(text))
    if (!boeing->has_right_sides)
      return Fail(reader->failure, text->line, "more lines than line %" PRId64 " declares; keep one matrix to a file",
                  reader->shape.line);
  return !Failed(reader->failure);
}

static bool NextOfRightSide(Reader *reader, Boeing *boeing, Entry entries[], int capacity, int *count)
{
  FortranList *list = &boeing->right_side_list;

  for (double skipped; boeing->value_list.left > 0;)
    if (!FortranRead(&boeing->value_list, &skipped)) return false;
  for (; *count < capacity && list->left > 0; ++*count) {
    entries[*count] = (Entry){.row = (PetscInt)reader->taken++};
    if (!ReadValue(list, boeing->numbers, &entries[*count].value)) return false;
  }
  return list->left > 0 || Finish(reader, boeing);
}

bool BoeingNext(Reader *reader, Entry entries[], int capacity, int *count)
{
  Boeing *boeing = reader->state;
  /* Elements list their variables in any order, so their entries fall in both triangles. */
  int *first_triangle = boeing->is_elemental ? NULL : &boeing->first_triangle;

  *count = 0;
  if (!boeing->pointers && !ReadStructure(reader, boeing)) return false;
  if (boeing->reads_right_side) return NextOfRightSide(reader, boeing, entries, capacity, count);
  for (; reader->taken < reader->declared && *count + 2 <= capacity; reader->taken++) {
    Entry *entry = &entries[*count];

    if (boeing->is_elemental) LocateInElements(boeing, entry);
    else LocateInColumns(boeing, reader->taken, entry);
    if (!ReadValue(&boeing->value_list, boeing->numbers, &entry->value)) return false;
    const int expanded = ExpandSymmetry(&reader->text, boeing->symmetry, first_triangle, entry);
    if (!expanded) return false;
    *count += expanded;
  }
  return reader->taken < reader->declared || Finish(reader, boeing);
}

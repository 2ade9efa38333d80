/* The regular format, in the Mat's own numbering or with its fields separated. */
#include "kernels/stream.h"
#include "packed/fields.h"
#include "packed/strips.h"

enum { THIN_COUPLING = 4 }; /* with less than one entry to so many rows, the coupling is left in place */

typedef struct {
  Strips    strips, coupling;
  int32_t  *positions; /* the inverse of the copy's order */
  LocalRows rest;      /* with an order, what the kernels would otherwise read from the Mat */
} Data;

static Source OwnSource(const Copy *copy, const LocalRows *local)
{
  Source source = SourceOf(copy, local, PETSC_TRUE);

  source.positions = ((const Data *)copy->data)->positions;
  return source;
}

static PetscErrorCode FreeRows(Csr *csr)
{
  PetscFunctionBegin;
  PetscCall(StreamFree(&csr->starts));
  PetscCall(StreamFree(&csr->columns));
  PetscCall(StreamFree(&csr->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the slices of FORM_ROWS, or all if slices is NULL. The starts of the other rows are never set or read. */
static PetscErrorCode CopyRows(const Source *source, const Slice slices[], Csr *csr)
{
  PetscInt     count = 0, *starts, *columns;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(FreeRows(csr));
  for (PetscInt s = 0; s < SliceCount(source->rows); s++)
    if (!slices || slices[s].form == FORM_ROWS) count += EntriesOfSlice(source, s);
  PetscCall(StreamAllocate((size_t)(source->rows + 1) * sizeof(*starts), &starts));
  PetscCall(StreamAllocate((size_t)count * sizeof(*columns), &columns));
  PetscCall(StreamAllocate((size_t)count * sizeof(*values), &values));
  *csr  = (Csr){starts, columns, values};
  count = 0;
  for (PetscInt s = 0; s < SliceCount(source->rows); s++) {
    if (slices && slices[s].form != FORM_ROWS) continue;
    starts[s * SLICE] = count;
    count             = CopySlice(source, s, count, starts + s * SLICE + 1, columns, values);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyRest(Copy *copy, const LocalRows *local)
{
  Data        *data = copy->data;
  const Source own = OwnSource(copy, local), coupling = SourceOf(copy, local, PETSC_FALSE);

  PetscFunctionBegin;
  if (!copy->order) PetscFunctionReturn(PETSC_SUCCESS);
  data->rest.rows = local->rows;
  PetscCall(CopyRows(&own, data->strips.regular.parts[0], &data->rest.own));
  if (local->ghosts) PetscCall(CopyRows(&coupling, data->coupling.regular.parts[0], &data->rest.coupling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Copy *copy, const LocalRows *local)
{
  const Source source = OwnSource(copy, local);
  TermCosts    costs  = copy->isa->costs;

  PetscFunctionBegin;
  *copy = (Copy){.format  = copy->format,
                 .isa     = copy->isa,
                 .slices  = copy->slices,
                 .columns = copy->columns,
                 .data    = copy->data,
                 .order   = copy->order};
  if (copy->order) costs.permuted = 0; /* which needs the columns of each row in increasing order */
  PetscCall(StripsBuild(&((Data *)copy->data)->strips, &source, costs, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its reach and its cost say nothing of the band or of the format's worth, so they are counted apart. */
static PetscErrorCode UpdateCoupling(Copy *copy, const LocalRows *local)
{
  Strips      *strips = &((Data *)copy->data)->coupling;
  const Source source = SourceOf(copy, local, PETSC_FALSE);
  Copy         counts = {.slices = copy->slices};

  PetscFunctionBegin;
  if (!local->ghosts || local->coupling.starts[local->rows] < local->rows / THIN_COUPLING)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (strips->regular.count && StripsRefill(strips, &source)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StripsBuild(strips, &source, (TermCosts){.diagonal = copy->isa->costs.diagonal}, &counts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refill(Copy *copy, const LocalRows *local)
{
  const Source source = OwnSource(copy, local);

  PetscFunctionBegin;
  if (!StripsRefill(&((Data *)copy->data)->strips, &source)) PetscCall(Build(copy, local));
  PetscCall(UpdateCoupling(copy, local));
  PetscCall(CopyRest(copy, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(Copy *copy, const LocalRows *local, const PackedOptions *options)
{
  PetscFunctionBegin;
  (void)options;
  PetscCall(PetscCalloc(sizeof(Data), &copy->data));
  PetscCall(Build(copy, local));
  PetscCall(UpdateCoupling(copy, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasFields(const LocalRows *local, const PackedOptions *options)
{
  return (PetscBool)(options->may_renumber && FieldsCount(local) > 1);
}

static PetscErrorCode CreateByFields(Copy *copy, const LocalRows *local, const PackedOptions *options)
{
  Data *data;

  PetscFunctionBegin;
  PetscCall(PetscNew(&data));
  copy->data = data;
  if (HasFields(local, options)) {
    PetscCall(StreamAllocate((size_t)local->rows * sizeof(*copy->order), &copy->order));
    PetscCall(StreamAllocate((size_t)local->rows * sizeof(*data->positions), &data->positions));
    FieldsSeparate(local->rows, FieldsCount(local), copy->order, data->positions);
  }
  PetscCall(Build(copy, local));
  PetscCall(UpdateCoupling(copy, local));
  PetscCall(CopyRest(copy, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Copy *copy)
{
  Data *data = copy->data;

  PetscFunctionBegin;
  PetscCall(StripsDestroy(&data->strips));
  PetscCall(StripsDestroy(&data->coupling));
  PetscCall(FreeRows(&data->rest.own));
  PetscCall(FreeRows(&data->rest.coupling));
  PetscCall(StreamFree(&data->positions));
  PetscCall(StreamFree(&copy->order));
  PetscCall(PetscFree(copy->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Advance(const Copy *copy, const LocalRows *local, const Pass *pass, size_t first, size_t end)
{
  const Data *data = copy->data;

  return copy->isa->advance_regular(&data->strips.regular, &data->coupling.regular, copy->order ? &data->rest : local,
                                    pass, first, end);
}

static PetscInt ListLinks(const Copy *copy, const LocalRows *local, PetscInt slice, PetscInt links[])
{
  const Source   source = OwnSource(copy, local);
  const PetscInt count = copy->order ? CopySlice(&source, slice, 0, NULL, links, NULL) : EntriesOfSlice(&source, slice);
  const PetscInt *columns = copy->order ? links : local->own.columns + local->own.starts[slice * SLICE];

  for (PetscInt k = 0; k < count; k++) links[k] = (PetscInt)((size_t)columns[k] / SLICE);
  return count;
}

/* With a smaller gain than most_cost, most rows were left in place, and the irregular format is faster. */
const Format FormatRegular = {
    .name       = "regular",
    .forms      = {"by diagonals", "permuted", "left in place"},
    .most_cost  = 0.75,
    .create     = Create,
    .refill     = Refill,
    .destroy    = Destroy,
    .advance    = Advance,
    .list_links = ListLinks,
};

const Format FormatByFields = {
    .name       = "field by field",
    .forms      = {"by diagonals", "permuted", "as rows"},
    .most_cost  = 0.75,
    .suits      = HasFields,
    .create     = CreateByFields,
    .refill     = Refill,
    .destroy    = Destroy,
    .advance    = Advance,
    .list_links = ListLinks,
};

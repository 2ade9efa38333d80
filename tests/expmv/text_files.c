static char help[] = "Matrix Market files and plain vectors as people save them, and the messages for bad ones.\n";

#include "files.h"

#define MM      "%%MatrixMarket matrix "
#define GENERAL MM "coordinate real general\n"

/* All of these are [12 0.45; 3 0.001]. */
static const char *const spellings[] = {
    GENERAL "2 2 4\n1 1 12\n1 2 0.45\n2 1 3\n2 2 0.001\n",
    GENERAL "2 2 4\n2 2 1D-3\n2 1 +3\n1 2 .45\n1 1 12.",
    MM "coordinate real general\r\n2 2 4\r\n1 1 12\r\n1 2 0.45\r\n2 1 3\r\n2 2 0.001\r\n",
    MM "coordinate real general\r2 2 4\r1 1 12\r1 2 0.45\r2 1 3\r2 2 0.001\r",
    "\xEF\xBB\xBF" GENERAL "% caf\xC3\xA9\n2 2 4\n1 1 12\n1 2 0.45\n2 1 3\n2 2 0.001\n",
    "\n% a title\n  " GENERAL "\n%\n\n2 2 4\n\n1 1 12 % here too\n% among\n1 2 0.45\n \t\n2 1 3\n2 2 0.001\n%\n\n",
    "%matrixmarket MATRIX Coordinate ReAl GENERAL \n\t2\t2\t4\n   1 1\t12\n\t1  2 0.45\t\n2 1 3  \n 2 2 0.001\n",
    GENERAL "2 2 4\n1 1 12.00000000000000000000000\n1 2 0.4500000000000000111022302\n2 1 3e0\n2 2 0.1E-002\n",
    GENERAL "2.0 2.0 4.0\n1.000e+00 1.000e+00 12\n+1 02 0.45\n2. 1. 3\n2 2 0.001\n",
    GENERAL "2 2 6\n1 1 20\n1 2 0.45\n2 1 3\n1 1 -9\n2 2 0.001\n1 1 1\n",
    MM "array\u00A0real general\n2\u00A02\n12\n3\n0.45\n0.001\n",
    MM "array double general\n2 2\n12\n3\n0.45\n0.001\n",
};

static const struct {
  const char *text;
  PetscScalar entries[9];
} matrices[] = {
    {MM "coordinate integer general\n3 3 2\n1 1 1e+16\n3 2 -7\n", {1e16, 0, 0, 0, 0, 0, 0, -7, 0}},
    {GENERAL "3 3 0\n", {0}},
    {MM "coordinate pattern general\n3 3 3\n1 2\n3 1\n1 2\n", {0, 2, 0, 0, 0, 0, 1, 0, 0}},
    {MM "coordinate pattern symmetric\n3 3 2\n2 2\n3 1\n", {0, 0, 1, 0, 1, 0, 1, 0, 0}},
    {MM "coordinate real symmetric\n3 3 3\n1 2 5\n2 2 6\n2 3 7\n", {0, 5, 0, 5, 6, 7, 0, 7, 0}},
    {MM "coordinate real hermitian\n3 3 3\n2 1 5\n2 2 6\n2 3 7\n", {0, 5, 0, 5, 6, 7, 0, 7, 0}},
    {MM "coordinate real skew-symmetric\n3 3 3\n2 1 5\n2 2 0\n3 2 7\n", {0, -5, 0, 5, 0, -7, 0, 7, 0}},
    {MM "array real symmetric\n3 3\n1\n2\n3\n4\n0\n6\n", {1, 2, 3, 2, 4, 0, 3, 0, 6}},
    {MM "array real skew-symmetric\n3 3\n1\n2\n3\n", {0, -1, -2, 1, 0, -3, 2, 3, 0}},
};

/* All of these are (4, 0, -2.5). */
static const char *const vectors[] = {
    "4\n0\n-2.5\n",
    "\xEF\xBB\xBF# b\r\n 4.\r\n\r\n0 % zero\r\n\t-25D-1",
    "(4+0j)\n0i\n-2.5-0i\n",
    "\"4\"\n\" 0 \"\n'-2.5'\n",
    "4,\n0,,\r\n-2.5;\n,\n\"\"\n",
    "Initial state, run 7\n,\n\"\"\n\"b\",\n(K)\n-----\n4,\n0,\n-2.5,\n",
    "2D heat\n4\n0\n-2.5\n",
    "\u03C8\n4\n0\n-2.5\n",
    "sep=;\n;b\n;4\n;0\n;-2.5\n",
    "#####\n#N/A marks gaps\n#NOTE!\n#NAME\n4\n0 #zero\n# N/A\n-2.5\n",
    "4 0 -2.5",
    "4,0,-2.5\n",
    "b1,b2,b3\n\"4\",\"0\",\"-2.5\",\n",
    "4;0;-2.5 % note\n",
    "[4., 0., -2.5]\n",
    "[\n  4,\n  0,\n  -2.5\n]\n",
    "A title\n" MM "array real general\n3 1\n4\n0\n-2.5\n",
    MM "array real general\n3 1\n4\n0\n-2.5\n",
    MM "array real general\n1 3\n4\n0\n-2.5\n",
    GENERAL "3 1 3\n3 1 -2.5\n1 1 1\n1 1 3\n",
    GENERAL "1 3 2\n1 3 -2.5\n1 1 4\n",
    "%%MatrixMarket vector array real general\n3\n4\n0\n-2.5\n",
    "%%MatrixMarket vector coordinate real general\n3 2\n3 -2.5\n1 4\n",
};

static const struct {
  const char *text;
  PetscInt    length; /* of the vector wanted, or 0 */
  int         line;
  const char *cause;
} refusals[] = {
    {GENERAL "2 2 3\n1 1 1\n2 2 1\n", 0, 2, "fewer entries than declared: the file ends after 2 of 3"},
    {GENERAL "2 2 1\n1 1 1\n\n2 2 1\n", 0, 5, "more entries than the 1 declared on line 2"},
    {MM "array real symmetric\n2 2\n1\n2\n2\n1\n", 0, 6, "more entries than the 3"},
    {GENERAL "2 2 1\n0 1 1\n", 0, 3, "counts from 1"},
    {GENERAL "2 2 1\r\n%\r\n1 3 1\r\n", 0, 4, "column index of 3 is out of the range 1 to 2"},
    {GENERAL "2 2 1\n-1 1 1\n", 0, 3, "row index of -1"},
    {GENERAL "2 2 1\n4294967297 1 1\n", 0, 3, "row index of 4294967297"},
    {GENERAL "2 2 1\n18446744073709551617 1 1\n", 0, 3, "too large"},
    {GENERAL "2 2 1\n1.5 1 1\n", 0, 3, "expected a row index, found \"1.5\""},
    {GENERAL "%\n2 3 1\n1 1 1\n", 0, 3, "2 x 3, not square"},
    {GENERAL "0 0 0\n", 0, 2, "no rows"},
    {GENERAL "-2 -2 0\n", 0, 2, "negative"},
    {GENERAL "2 2 1\n1 1 1,5\n", 0, 3, "decimal point, not a comma"},
    {GENERAL "2 2 1\n1 1 NaN\n", 0, 3, "not finite"},
    {GENERAL "2 2 1\n1 1 -inf\n", 0, 3, "not finite"},
    {GENERAL "2 2 1\n1 1 1.#INF\n", 0, 3, "not finite"},
    {GENERAL "2 2 1\n1 1 1e999\n", 0, 3, "too large"},
    {GENERAL "2 2 2\n2 2 1e308\n2 2 1e308\n", 0, 0, "entry (2, 2) add up to Inf"},
    {GENERAL "2 2 1\n1 1 1e\n", 0, 3, "found \"1e\""},
    {GENERAL "2 2 2\n1 1\n2 2 1\n", 0, 3, "ends where a value should be"},
    {GENERAL "2 2 1\n1 1 1 2\n", 0, 3, "\"2\" follows a complete entry"},
    {GENERAL "2 2 99999999999\n1 1 1\n", 0, 2, "more than the file can hold"},
    {MM "array real general\n4294967296 4294967296\n1\n", 0, 2, "more than the file can hold"},
    {GENERAL "1000000000000000 1000000000000000 1\n1 1 1\n", 0, 2,
     PetscDefined(USE_64BIT_INDICES) ? "memory" : "64-bit"},
    {MM "coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n", 0, 0, "(1, 2) is stored in both triangles"},
    {MM "coordinate real skew-symmetric\n2 2 1\n1 1 1\n", 0, 3, "zero diagonal"},
    {MM "coordinate complex hermitian\n2 2 1\n1 1 1 1\n", 0, PetscDefined(USE_COMPLEX) ? 3 : 1,
     PetscDefined(USE_COMPLEX) ? "real diagonal" : "complex PETSc"},
    {MM "coordinate quaternion general\n", 0, 1, "\"quaternion\""},
    {MM "coordinate real\n2 2 0\n", 0, 1, "banner ends"},
    {MM "array pattern general\n2 2\n", 0, 1, "coordinate layout"},
    {MM "array real general\n2 2 4\n", 0, 2, "size line"},
    {GENERAL "% no more\n", 0, 1, "ends before"},
    {"2 2 1\n1 1 1\n", 0, 1, "banner"},
    {"", 0, 0, "empty"},
    {"BZh91AY&SY", 0, 0, "bzip2"},
    {"1\n2\n", 3, 2, "length 2, but the matrix has 3 rows"},
    {"1\n2\n3\n4\n", 3, 4, "wrong length"},
    {"1\n2,5\n3\n", 3, 2, "decimal point"},
    {"1\n(2)\n3\n", 3, 2, "found \"(2)\""},
    {"1\n2\ninf\n", 3, 3, "not finite"},
    {"1\n#N/A\n2\n3\n", 3, 2, "\"#N/A\" is a spreadsheet's error value"},
    {"#DIV/0!,\n1,\n2,\n3,\n", 3, 1, "\"#DIV/0!\" is a spreadsheet's error value"},
    {"1\n2\n3\n\"#VALUE!\"\n", 3, 4, "\"#VALUE!\" is a spreadsheet's error value"},
    {"1\n2\n3\n#NV\n", 3, 4, "error value"},
    {"1\n#\u00A1REF!\n2\n3\n", 3, 2, "error value"},
    {"1\t2\t3\t#NAME?\t5\n", 3, 1, "error value"},
    {MM "array real general\n3 1\n1\n#NUM!\n2\n3\n", 3, 4, "error value"},
    {GENERAL "2 2 1\n1 1 #N/A\n", 0, 3, "error value"},
    {GENERAL "2 2 1\n#REF! 1 1\n1 1 1\n", 0, 3, "error value"},
    {"1\n#####\n3\n", 3, 3, "line 2 was taken for a comment"},
    {"l\n2\n3\n", 3, 3, "line 1 was taken for a title"},
    {"0\n1\n2\n3\n", 3, 4, "as pandas writes"},
    {"NA\n1\n2\n3\n", 3, 1, "found \"NA\""},
    {"b\nnan\n1\n2\n3\n", 3, 2, "not finite"},
    {"Err:502\n1\n2\n3\n", 3, 1, "found \"Err:502\""},
    {"1O\n1\n2\n3\n", 3, 1, "found \"1O\""},
    {"\u22121\n1\n2\n3\n", 3, 1, "plain ASCII"},
    {"1\ntotal\n2\n3\n", 3, 2, "found \"total\""},
    {"no\nnumbers\n", 3, 1, "only text"},
    {"inf,2,3", 3, 1, "\"inf\" is not finite"},
    {"-\n1\n2\n3\n", 3, 1, "found \"-\""},
    {"1 2 nan", 3, 1, "not finite"},
    {"\"1\n2\n3\n", 3, 1, "quote"},
    {"1,5\n2,5\n", 4, 1, "decimal point"},
    {"1\n,5\n3\n", 3, 2, "decimal point"},
    {"\"1,5\"\n\"2\"\n\"3\"\n", 3, 1, "decimal point"},
    {"1,5 2,5", 4, 1, "could be decimal"},
    {"1,5;2,5;3,5", 3, 1, "could be decimal"},
    {"1,5, 2", 3, 1, "could be decimal"},
    {"1,5,2,5,3,5", 3, 1, "could be decimal"},
    {"1,5", 1, 1, "could be decimal"},
    {"1,,3", 2, 1, "empty cell"},
    {"1 5\n2 6\n3 7\n", 3, 1, "one number a line"},
    {MM "array real general\n2 1\n1\n2\n", 3, 2, "length 2, but the matrix has 3 rows"},
    {MM "array real general\n2 2\n1\n2\n3\n4\n", 4, 2, "2 x 2 matrix"},
    {MM "coordinate real symmetric\n3 1 1\n2 1 1\n", 3, 2, "not square"},
    {GENERAL "3 1 2\n3 1 1e308\n3 1 1e308\n", 3, 0, "entry 3 add up to Inf"},
};

static PetscErrorCode CheckTables(void)
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < COUNT(spellings); i++) {
    SaveText(spellings[i]);
    PetscCall(ExpectMatrix(spellings[i], 2, (PetscScalar[]){12, 0.45, 3, 0.001}));
  }
  for (size_t i = 0; i < COUNT(matrices); i++) {
    SaveText(matrices[i].text);
    PetscCall(ExpectMatrix(matrices[i].text, 3, matrices[i].entries));
  }
  for (size_t i = 0; i < COUNT(vectors); i++) {
    SaveText(vectors[i]);
    PetscCall(ExpectVector(vectors[i], 3, (PetscScalar[]){4, 0, -2.5}));
  }
  for (size_t i = 0; i < COUNT(refusals); i++) {
    SaveText(refusals[i].text);
    PetscCall(ExpectRefusal(refusals[i].length, refusals[i].line, refusals[i].cause));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLoneComma(void)
{
  PetscFunctionBeginUser;
  SaveText("1,5\n");
  PetscCall(ExpectVector("lone comma", 2, (PetscScalar[]){1, 5}));
  PetscCall(ExpectWarning("could be a decimal one"));
  SaveText("1.0,5\n");
  PetscCall(ExpectVector("point and comma", 2, (PetscScalar[]){1, 5}));
  PetscCall(ExpectWarning(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckComplex(void)
{
  PetscFunctionBeginUser;
  SaveText("2+3j\n-i\n");
  if (!PetscDefined(USE_COMPLEX)) {
    PetscCall(ExpectRefusal(2, 1, "complex PETSc"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscScalar z = MakeScalar(2, 3), hermitian[] = {1, PetscConj(z), z, 4};
  PetscCall(ExpectVector("complex column", 2, (PetscScalar[]){z, MakeScalar(0, -1)}));
  SaveText(MM "coordinate complex hermitian\n2 2 3\n1 1 1 0\n2 1 2 3\n2 2 4 0\n");
  PetscCall(ExpectMatrix("Hermitian coordinates", 2, hermitian));
  SaveText(MM "array complex hermitian\n2 2\n1 0\n2 3\n4 0\n");
  PetscCall(ExpectMatrix("Hermitian array", 2, hermitian));
  SaveText(MM "array complex symmetric\n2 2\n1 0\n2 3\n4 0\n");
  PetscCall(ExpectMatrix("complex symmetric array", 2, (PetscScalar[]){1, z, z, 4}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLongAndDamaged(void)
{
  enum { LINES = 100000 };
  Bytes bytes = {0};

  PetscFunctionBeginUser;
  /* Lines of three bytes put a CRLF across the end of a buffer, where it must still count as one line. */
  for (int i = 0; i < LINES; i++) PutBytes(&bytes, "#\r\n", 3);
  Put(&bytes, "1x\r\n");
  Save(&bytes);
  PetscCall(ExpectRefusal(1, LINES + 1, "found \"1x\""));
  for (int i = 0; i < 3 * LINES; i++) PutBytes(&bytes, "1.0 ", 4);
  Save(&bytes);
  PetscCall(ExpectRefusal(1, 1, "longer than 1 MB"));
  for (int cut = 0; cut < 2; cut++) {
    Put(&bytes, "%s", spellings[0]);
    Gzip(&bytes);
    if (cut) bytes.size--;
    else bytes.data[bytes.size - 6] ^= 1; /* in the checksum */
    Save(&bytes);
    PetscCall(ExpectRefusal(0, 0, cut ? "gzip data is cut short" : "gzip data is damaged"));
  }
  if (PetscGlobalRank == 0) (void)unlink(path);
  PetscCall(ExpectRefusal(0, 0, "cannot open"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ChoosePath());
  PetscCall(CheckTables());
  PetscCall(CheckLoneComma());
  PetscCall(CheckComplex());
  PetscCall(CheckLongAndDamaged());
  PetscCall(Conclude());
  return 0;
}

/*TEST

  test:
    suffix: 1
    requires: double
    nsize: {{1 3}}

TEST*/

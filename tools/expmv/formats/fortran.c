#include "fortran.h"
#include <inttypes.h>
#include <string.h>

/* Cards have 80 columns, so these are generous. */
enum { WIDEST_FIELD = 100, LARGEST_COUNT = 10000 };

static char Upper(char c)
{
  return (char)(IsLetter(c) ? c & ~0x20 : c);
}

/* Blanks mean nothing in a format. Returns the fallback if there are no digits, and saturates above LARGEST_COUNT. */
static int ParseCount(const char **p, int fallback)
{
  int count = -1;

  for (; IsDigit(**p) || IsBlank(**p); ++*p)
    if (IsDigit(**p)) count = PetscMin(10 * PetscMax(count, 0) + (**p - '0'), LARGEST_COUNT + 1);
  return count < 0 ? fallback : count;
}

/* What follows the letter of Iw, Fw.d, Ew.d, ESw.dEe and the like. */
static void ParseDescriptor(const char **p, FortranFormat *format)
{
  if (format->descriptor == 'E' && (Upper(**p) == 'S' || Upper(**p) == 'N')) ++*p;
  format->width += ParseCount(p, -WIDEST_FIELD);
  if (**p != '.') return;
  ++*p;
  format->decimals = ParseCount(p, 0);
  if (format->descriptor == 'I') format->decimals = 0;
  if (Upper(**p) != 'E') return;
  ++*p;
  (void)ParseCount(p, 0);
}

/* One data descriptor, with any of kP, nX and repeated groups around it. Returns the end, or NULL. */
static const char *ParseFormat(const char *p, FortranFormat *format)
{
  int depth = 0;

  *format = (FortranFormat){.per_line = 1};
  if (*p != '(') return NULL;
  do {
    const int sign = *p == '-' ? -1 : 1;

    p += *p == '-' || *p == '+';
    const int  count = ParseCount(&p, 1);
    const char c     = Upper(*p++);

    if (c == 'P') format->scale = sign * count;
    else if (c == 'X' && depth > 1) format->width += count;
    else if (c == 'X') format->margin += format->descriptor ? 0 : count;
    else if (c == ')') depth--;
    else if (!format->descriptor && c && strchr("(IFEDG", c)) {
      format->per_line *= count;
      if (c == '(') depth++;
      else {
        format->descriptor = c;
        ParseDescriptor(&p, format);
      }
    } else if (c != ',') return NULL;
    if (format->per_line > LARGEST_COUNT || format->margin > WIDEST_FIELD || format->width > WIDEST_FIELD) return NULL;
  } while (depth > 0);
  return format->descriptor && format->per_line > 0 && format->width > 0 ? p : NULL;
}

bool FortranReadFormat(Text *text, const char *name, FortranFormat *format)
{
  const char *end = ParseFormat(text->cursor, format);
  char        quote[TEXT_QUOTE_BYTES];

  if (!end)
    return Fail(text->failure, text->line,
                "expected the Fortran format of %s, such as (16I5) or (1P,4E20.12), found \"%s\"", name,
                TextQuote(text, quote));
  TextMoveToField(text, end);
  return true;
}

static bool IsExponentLetter(char c)
{
  return Upper(c) == 'E' || Upper(c) == 'D' || Upper(c) == 'Q';
}

/* Old compilers wrote a blank for the exponent's plus sign, as in 0.1E 01. */
static const char *EndOfWord(const char *p)
{
  while (!EndsField(*p) || (*p == ' ' && IsExponentLetter(p[-1]) && IsDigit(p[1]))) p++;
  return p;
}

static int64_t CountWords(const char *p)
{
  int64_t words = 0;

  for (; !IsLineEnd(*p); words++) {
    p = EndOfWord(p);
    while (IsBlank(*p)) p++;
  }
  return words;
}

static const char *Advance(const char *p, int columns)
{
  for (; columns > 0 && !IsLineEnd(*p); columns--) p++;
  return p;
}

/*
  Fields may touch, and then only their columns tell them apart. But many programs, SciPy among them, do not keep to the
  widths that they declare. So blanks decide on a line that has just the right number of words.
*/
static bool StartLine(FortranList *list)
{
  Text *text = list->text;

  if (!TextSkipEmptyLines(text))
    return Fail(text->failure, 0, "the file is cut short: %" PRId64 " of %s are missing", list->left, list->name);
  list->left_on_line = (int)PetscMin(list->left, list->format.per_line);
  list->by_blanks    = CountWords(text->cursor) == list->left_on_line;
  if (list->by_blanks) return true;
  while (text->cursor > text->buffer && IsBlank(text->cursor[-1])) text->cursor--;
  text->cursor = Advance(text->cursor, list->format.margin);
  return true;
}

/* A number as it is written, and what Fortran's rules for input add to it. */
typedef struct {
  char    significand[WIDEST_FIELD + 1];
  int64_t exponent;
  bool    has_point, has_exponent;
} Numeral;

/* The exponent may be E+5, D5, Q+5, E 5, or without a letter, as Fortran writes 1.0-105. */
static bool SplitNumeral(const char *p, const char *end, Numeral *numeral)
{
  const char *first = p;

  for (p += *p == '-' || *p == '+'; p < end && (IsDigit(*p) || *p == '.'); p++) numeral->has_point |= *p == '.';
  if (p - first > WIDEST_FIELD) return false;
  memcpy(numeral->significand, first, (size_t)(p - first));
  numeral->has_exponent = p < end;
  if (p == end) return true;
  if (IsExponentLetter(*p)) p++;
  else if (*p != '-' && *p != '+') return false;

  const int sign = *p == '-' ? -1 : 1;
  p += *p == '-' || *p == '+' || *p == ' ';
  if (p >= end) return false;
  for (; p < end && IsDigit(*p); p++) numeral->exponent = PetscMin(10 * numeral->exponent + (*p - '0'), INT32_MAX);
  numeral->exponent *= sign;
  return p == end;
}

static bool Reject(const FortranList *list, const char *first, const char *end, const char *cause)
{
  char quote[TEXT_QUOTE_BYTES];

  return Fail(list->text->failure, list->text->line, "\"%s\", among %s, %s", QuoteSpan(first, end, quote), list->name,
              cause);
}

/*
  On input, Fortran puts a missing decimal point d digits from the right, and divides by 10^k under kP if there is no
  exponent. Under F that undoes what it wrote. Under E, D and G it never writes such a field, so another program did,
  and what that one meant is unknown.
*/
static bool ParseField(const FortranList *list, const char *first, const char *end, double *value)
{
  const FortranFormat *format                                      = &list->format;
  Numeral              numeral                                     = {0};
  char                 spelled[WIDEST_FIELD + 32 + NUMBER_PADDING] = "";
  const char          *parsed = SplitNumeral(first, end, &numeral) ? numeral.significand : NULL;
  const int            shift  = (numeral.has_point ? 0 : format->decimals) +
                    (numeral.has_exponent || format->descriptor == 'I' ? 0 : format->scale);

  if (parsed) {
    if (numeral.exponent == shift) memcpy(spelled, numeral.significand, sizeof numeral.significand);
    else (void)snprintf(spelled, sizeof spelled, "%se%" PRId64, numeral.significand, numeral.exponent - shift);
    parsed = ParseReal(spelled, value);
  }
  if (!parsed || *parsed) return Reject(list, first, end, "is not a finite number; check the format in the header");
  if (fabs(*value) > PETSC_MAX_REAL) return Reject(list, first, end, "is too large");
  if (shift && format->descriptor != 'F' && *value != 0)
    return Reject(list, first, end,
                  "lacks the decimal point or the exponent that its format calls for, so Fortran would scale it; write "
                  "it in full, or declare a format such as (4E20.0)");
  return true;
}

bool FortranRead(FortranList *list, double *value)
{
  Text *text = list->text;

  if (!list->left_on_line && !StartLine(list)) return false;
  const char *first = text->cursor;
  const char *end   = list->by_blanks ? EndOfWord(first) : Advance(first, list->format.width);

  list->left--;
  list->left_on_line--;
  if (list->by_blanks) TextMoveToField(text, end);
  else text->cursor = end;
  if (!list->left_on_line && !EndsField(*end))
    return Reject(list, first, EndOfWord(end), "runs over its field; check the format in the header");
  if (!list->left_on_line) TextSkipLine(text);
  while (first < end && IsBlank(*first)) first++;
  while (first < end && IsBlank(end[-1])) end--;
  if (first == end)
    return Fail(text->failure, text->line, "one of %s is missing; check the sizes and the format in the header",
                list->name);
  return ParseField(list, first, end, value);
}

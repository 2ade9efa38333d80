#include "text.h"
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Small enough to be parsed while it is still in the cache. */
enum { CHUNK_BYTES = 1 << 17 };

/* Takes in the bytes just stored at text->filled. Only ASCII matters outside comments, so UTF-16 is narrowed to it. */
static void Decode(Text *text, size_t length)
{
  if (text->encoding != ENCODING_BYTES) {
    const unsigned char *bytes = (const unsigned char *)text->filled;
    const size_t         low   = text->encoding == ENCODING_UTF16_BIG;

    if (length % 2) FailureRecord(text->failure, 0, "the UTF-16 text is cut short");
    length /= 2;
    for (size_t i = 0; i < length; i++) {
      const unsigned unit = bytes[2 * i + low] + 256U * bytes[2 * i + 1 - low];

      text->filled[i] = (char)(unit < 128 ? unit : '?');
    }
  }
  text->filled += length;
}

/* Returns the length of the byte-order mark. */
static size_t DetectEncoding(const char *head, size_t length, Encoding *encoding)
{
  *encoding = ENCODING_BYTES;
  if (length >= 3 && !memcmp(head, "\xEF\xBB\xBF", 3)) return 3;
  if (length < 2) return 0;
  if (!memcmp(head, "\xFF\xFE", 2) || (head[0] && !head[1])) *encoding = ENCODING_UTF16_LITTLE;
  if (!memcmp(head, "\xFE\xFF", 2) || (!head[0] && head[1])) *encoding = ENCODING_UTF16_BIG;
  return *encoding != ENCODING_BYTES && head[0] && head[1] ? 2 : 0;
}

/* Makes room for a chunk after the bytes held, which are at the start of the buffer. */
static bool Reserve(Text *text, size_t held)
{
  const size_t needed = held + CHUNK_BYTES + 2 + NUMBER_PADDING;

  if (needed > text->capacity) {
    char *grown = realloc(text->buffer, 2 * needed);

    if (!grown) return Fail(text->failure, 0, "out of memory");
    text->buffer   = grown;
    text->capacity = 2 * needed;
  }
  text->cursor = text->limit = text->buffer;
  text->filled               = text->buffer + held;
  return true;
}

bool TextOpen(Text *text, Stream *stream, const char *head, size_t length)
{
  *text = (Text){.stream = stream, .failure = stream->failure, .longest_line = TEXT_LONGEST_LINE, .line = 1};
  if (!Reserve(text, 0)) return false;

  const size_t mark = DetectEncoding(head, length, &text->encoding);
  memcpy(text->buffer, head + mark, length - mark);
  Decode(text, length - mark);
  return !Failed(text->failure);
}

void TextClose(Text *text)
{
  free(text->buffer);
  text->buffer = NULL;
}

/* Looks back as far as first. A carriage return at the very end may be half of a CRLF, so it ends no line yet. */
static char *EndOfWholeLines(const Text *text, const char *first)
{
  char *end = text->filled;

  if (end > first && end[-1] == '\r') end--;
  while (end > first && !IsLineEnd(end[-1])) end--;
  return end > first ? end : text->buffer;
}

/* Text pasted from a web page has no-break spaces. */
static void ReplaceHardSpaces(const Text *text)
{
  for (char *p = text->buffer; (p = memchr(p, 0xC2, (size_t)(text->limit - p))); p++)
    if (p[1] == '\xA0') p[0] = p[1] = ' ';
}

static bool Refill(Text *text)
{
  const size_t unfinished = (size_t)(text->filled - text->limit);

  memmove(text->buffer, text->limit, unfinished);
  text->cursor = text->limit = text->buffer;
  text->filled               = text->buffer + unfinished;
  for (size_t searched = 0; text->limit == text->buffer && !text->drained;) {
    const size_t held = (size_t)(text->filled - text->buffer);

    if (held > text->longest_line)
      return Fail(text->failure, text->line, "the line is longer than %zu MB; write one entry a line",
                  text->longest_line >> 20);
    if (!Reserve(text, held)) return false;
    const size_t length = StreamRead(text->stream, text->filled, CHUNK_BYTES);

    Decode(text, length);
    text->drained = length < CHUNK_BYTES;
    if (text->drained) *text->filled++ = '\n';
    text->limit = EndOfWholeLines(text, text->buffer + searched);
    searched    = held;
  }
  ReplaceHardSpaces(text);
  memset(text->filled, 0, 1 + NUMBER_PADDING);
  return text->limit > text->buffer && !Failed(text->failure);
}

bool TextSkipEmptyLines(Text *text)
{
  while (text->cursor < text->limit || Refill(text)) {
    TextMoveToField(text, text->cursor);
    if (!IsLineEnd(*text->cursor)) return true;
    text->cursor += text->cursor[0] == '\r' && text->cursor[1] == '\n' ? 2 : 1;
    text->line++;
  }
  return false;
}

void TextSkipLine(Text *text)
{
  while (!IsLineEnd(*text->cursor)) text->cursor++;
}

/* The error values of Excel, LibreOffice and Google Sheets, in some widely used languages. */
static const char *const error_values[] = {
    "N/A", "NA", "DIV/0!", "VALUE!", "REF!", "NAME?", "NUM!", "NULL!", "SPILL!", "CALC!", "ERROR!", "FIELD!",
    "BLOCKED!", "BUSY!", "CONNECT!", "UNKNOWN!", "PYTHON!", "GETTING_DATA",
    /* German and Dutch */
    "NV", "WERT!", "BEZUG!", "ZAHL!", "N/B", "DEEL/0!", "WAARDE!", "VERW!", "NAAM?", "GETAL!", "LEEG!",
    /* French, Italian, Spanish and Portuguese */
    "N/D", "VALEUR!", "NOM?", "NOMBRE!", "NUL!", "VALORE!", "RIF!", "NOME?", "NULLO!", "VALOR!", "NOMBRE?", "NULO!",
    "N\u00DAM!",
    /* Russian */
    "\u041D/\u0414", "\u0414\u0415\u041B/0!", "\u0417\u041D\u0410\u0427!"};

/* "#N/A marks gaps" is still a comment: words follow it, and not further cells. */
bool TextAtErrorValue(const Text *text)
{
  const char *name = text->cursor + 1;

  if (*text->cursor != '#') return false;
  /* Spanish opens with an inverted mark, in UTF-8, in Latin-1, or narrowed from UTF-16. */
  name += *name == '\xC2';
  name += *name == '\xA1' || *name == '\xBF' || *name == '?';
  if (!IsLetter(*name) && !(*name & 0x80)) return false;
  for (size_t i = 0; i < sizeof error_values / sizeof *error_values; i++) {
    const size_t length = strlen(error_values[i]);

    if (strncasecmp(name, error_values[i], length) != 0) continue;
    const char *next = name + length;
    if (!EndsField(*next) && !IsSeparator(*next) && !IsQuote(*next)) continue;
    while (IsBlank(*next) || IsSeparator(*next)) next++;
    return !IsLetter(*next);
  }
  return false;
}

static const char *EndOfField(const char *p)
{
  while (!EndsField(*p)) p++;
  return p;
}

const char *QuoteSpan(const char *first, const char *end, char quote[TEXT_QUOTE_BYTES])
{
  size_t length = 0;

  for (; length < TEXT_QUOTE_BYTES - 4 && first + length < end; length++)
    quote[length] = (char)(first[length] >= ' ' && first[length] < 127 ? first[length] : '?');
  (void)snprintf(quote + length, 4, "%s", first + length < end ? "..." : "");
  return quote;
}

const char *TextQuote(const Text *text, char quote[TEXT_QUOTE_BYTES])
{
  return QuoteSpan(text->cursor, EndOfField(text->cursor), quote);
}

static bool IsNotFinite(const char *quote)
{
  const char *word = quote + (*quote == '-' || *quote == '+');

  return !strncasecmp(word, "nan", 3) || !strcasecmp(word, "inf") || !strcasecmp(word, "infinity") ||
         !strncmp(word, "1.#", 3);
}

static const char *Advice(const char *quote)
{
  if (strchr(quote, ',')) return "; write a decimal point, not a comma, and put only spaces or tabs between numbers";
  if (strchr(quote, ';')) return "; put only spaces or tabs between numbers";
  if (strchr(quote, '?')) return "; write numbers and spaces in plain ASCII";
  return "";
}

void TextRejectSpan(Text *text, const char *span_end, const char *expected)
{
  char        quote[TEXT_QUOTE_BYTES];
  double      value = 0;
  const char *end   = ParseReal(text->cursor, &value);

  QuoteSpan(text->cursor, span_end, quote);
  if (TextLineIsOver(text)) FailureRecord(text->failure, text->line, "the line ends where %s should be", expected);
  else if (TextAtErrorValue(text))
    FailureRecord(text->failure, text->line,
                  "\"%.*s\" is a spreadsheet's error value, where %s should be; correct the cell",
                  (int)strcspn(quote, ",;\"'"), quote, expected);
  else if (IsNotFinite(quote))
    FailureRecord(text->failure, text->line, "\"%s\" is not finite; NaN and Inf are not allowed", quote);
  else if (end == span_end && fabs(value) > 1e18)
    FailureRecord(text->failure, text->line, "\"%s\" is too large for %s", quote, expected);
  else FailureRecord(text->failure, text->line, "expected %s, found \"%s\"%s", expected, quote, Advice(quote));
}

void TextRejectField(Text *text, const char *expected)
{
  TextRejectSpan(text, EndOfField(text->cursor), expected);
}

bool TextReadWhole(Text *text, const char *expected, int64_t *value)
{
  double      real = 0;
  const char *end  = ParseReal(text->cursor, &real);

  if (!end || !EndsField(*end) || fabs(real) > 1e18 || real != floor(real)) {
    TextRejectField(text, expected);
    return false;
  }
  *value = (int64_t)real;
  TextMoveToField(text, end);
  return true;
}

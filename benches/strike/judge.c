/* judge SYSTEM X RTOL: exits 0 if ‖b − Ax‖ ≤ 1.001·RTOL·‖b‖, in long double, and deletes X.
 *
 * It shares no code with reliab. X is a dense Matrix Market column. SYSTEM is written by cases.py,
 * in the machine's byte order:
 *   int64   version (1), rows, entries, parts (1 if real, 2 if complex)
 *   int64   offsets[rows + 1], columns[entries]
 *   double  values[entries][parts], b[rows][parts]
 */
#include <fcntl.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

enum { VERSION = 1, HEADER_WORDS = 4, WRONG = 1, USAGE = 2 };
/* Room for the rounding in the solver's own residual. */
static const long double SLACK = 1.001L;

typedef struct {
  int64_t rows, parts;
  const int64_t *offsets, *columns;
  const double *values, *b;
} System;

static void fail(int status, const char *path, const char *cause) {
  fprintf(stderr, "%s: %s\n", path, cause);
  exit(status);
}

static System read_system(const char *path) {
  struct stat file;
  int descriptor = open(path, O_RDONLY);
  if (descriptor < 0 || fstat(descriptor, &file) || file.st_size < 8 * HEADER_WORDS)
    fail(USAGE, path, "cannot read a system");
  const int64_t *words = mmap(NULL, file.st_size, PROT_READ, MAP_PRIVATE, descriptor, 0);
  if (words == MAP_FAILED || words[0] != VERSION) fail(USAGE, path, "not a system of version 1");
  int64_t rows = words[1], entries = words[2], parts = words[3];
  if (file.st_size != 8 * (HEADER_WORDS + 1 + (rows + entries) * (1 + parts)))
    fail(USAGE, path, "the length is wrong");
  const int64_t *offsets = words + HEADER_WORDS, *columns = offsets + rows + 1;
  const double *values = (const double *)(columns + entries);
  return (System){rows, parts, offsets, columns, values, values + entries * parts};
}

/* The whole text. The file is deleted, so that no later run is judged by it. */
static char *take(const char *path, size_t *length) {
  struct stat file;
  FILE *stream = fopen(path, "r");
  if (!stream || fstat(fileno(stream), &file)) fail(WRONG, path, "there is no such file");
  char *text = calloc(file.st_size + 1, 1);
  if (!text) fail(USAGE, path, "out of memory");
  *length = fread(text, 1, file.st_size, stream);
  fclose(stream);
  remove(path);
  return text;
}

/* Anything but a header, the size and exactly the right count of numbers is a wrong answer. */
static double *read_solution(const char *path, const System *system) {
  const char *header = system->parts == 1 ? "%%MatrixMarket matrix array real general\n"
                                          : "%%MatrixMarket matrix array complex general\n";
  size_t length;
  char *text = take(path, &length), *at = text;
  if (strncmp(text, header, strlen(header))) fail(WRONG, path, "the header is wrong");
  while (*at == '%' && strchr(at, '\n')) at = strchr(at, '\n') + 1;
  if (strtoll(at, &at, 10) != system->rows || strtoll(at, &at, 10) != 1)
    fail(WRONG, path, "the size is wrong");
  double *x = calloc(system->rows * system->parts, sizeof *x);
  if (!x) fail(USAGE, path, "out of memory");
  for (int64_t i = 0; i < system->rows * system->parts; i++) {
    char *start = at;
    x[i] = strtod(start, &at);
    if (at == start || (*start != '\n' && *start != ' ')) fail(WRONG, path, "a number is malformed");
  }
  if (at + strspn(at, " \n") != text + length) fail(WRONG, path, "something follows the numbers");
  return x;
}

static long double relative_residual(const System *s, const double *x) {
  long double r_squared = 0, b_squared = 0;
  int complex_parts = s->parts == 2;
  for (int64_t i = 0; i < s->rows; i++) {
    long double re = s->b[i * s->parts], im = complex_parts ? s->b[2 * i + 1] : 0;
    b_squared += re * re + im * im;
    for (int64_t k = s->offsets[i]; k < s->offsets[i + 1]; k++) {
      const double *a = s->values + k * s->parts, *v = x + s->columns[k] * s->parts;
      re -= (long double)a[0] * v[0];
      if (complex_parts) {
        re += (long double)a[1] * v[1];
        im -= (long double)a[0] * v[1] + (long double)a[1] * v[0];
      }
    }
    r_squared += re * re + im * im;
  }
  return sqrtl(r_squared / b_squared);
}

int main(int argc, char **argv) {
  if (argc != 4) fail(USAGE, "usage", "judge SYSTEM X RTOL");
  System system = read_system(argv[1]);
  long double residual = relative_residual(&system, read_solution(argv[2], &system));
  if (residual <= SLACK * strtold(argv[3], NULL)) return 0;
  fprintf(stderr, "the residual is %.3Le\n", residual);
  return WRONG;
}

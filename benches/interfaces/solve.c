/* Times solves from C for compare.py, which says what the arguments and the output are. */
#include <reliab.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static void insist(int holds, const char *what) {
  if (!holds) fprintf(stderr, "%s failed: %s\n", what, reliab_last_error()), exit(1);
}

static void *load(const char *name, size_t *bytes) {
  struct stat status;
  FILE *file = fopen(name, "rb");
  insist(file && !stat(name, &status), name);
  void *data = malloc(*bytes = (size_t)status.st_size);
  insist(data && fread(data, 1, *bytes, file) == *bytes && !fclose(file), name);
  return data;
}

static reliab_scalar scalar;
static size_t rows, entries;
static void *offsets, *indices, *values, *b, *x;

static void solve(reliab_solver *solver) {
  insist(!reliab_solve_typed(solver, scalar, rows, 1, b, NULL, x), "the solve");
}

static reliab_solver *first_solve(void) {
  reliab_solver *solver;
  insist(!reliab_solver_from_csr_typed(scalar, rows, entries, offsets, indices, values, &solver), "the copy");
  solve(solver);
  return solver;
}

int main(int count, char **words) {
  size_t bytes;
  insist(count == 4 && !chdir(words[1]), "reading the arguments");
  scalar = strcmp(words[2], "complex") ? RELIAB_DOUBLE : RELIAB_COMPLEX_DOUBLE;
  int repeats = atoi(words[3]);
  offsets = load("offsets", &bytes), rows = bytes / sizeof(int32_t) - 1;
  indices = load("indices", &bytes), entries = bytes / sizeof(int32_t);
  values = load("values", &bytes), b = load("b", &bytes), x = load("b", &bytes);

  reliab_solver *kept = first_solve();
  clock_t start = clock();
  for (int k = 0; k < repeats; k++) reliab_solver_free(first_solve());
  clock_t middle = clock();
  for (int k = 0; k < repeats; k++) solve(kept);
  printf("%ld %ld\n", (long)(middle - start), (long)(clock() - middle));

  FILE *file = fopen("x", "wb");
  insist(file && fwrite(x, 1, bytes, file) == bytes && !fclose(file), "writing x");
  return 0;
}

/* Loses a page of a matrix in failable memory, mends it, and solves a system under bit flips.
 *
 *   cc survive.c $(pkg-config --cflags --libs reliab) -lm -o survive
 *
 * Under valgrind, which cannot deliver the signal, give it --no-signal.
 */
#define _GNU_SOURCE
#include <math.h>
#include <reliab.h>
#include <stdio.h>
#include <string.h>

#include "lose_page.h"

enum { ROWS = 1000, NONZEROS = 3 * ROWS - 2 };

/* Entry k of a tridiagonal matrix, counted row by row. */
static double entry(size_t k) {
  const double stencil[] = {2.5, -0.8, -1.2};
  return stencil[k % 3];
}

static void mend(void *allocation, size_t offset, size_t len, void *calls) {
  double *values = allocation;
  printf("lost %zu bytes at offset %zu\n", len, offset);
  for (size_t k = offset / sizeof *values; k < (offset + len) / sizeof *values; k++) values[k] = entry(k);
  ++*(int *)calls;
}

static int fail(void) {
  fprintf(stderr, "survive: %s\n", reliab_last_error());
  return 1;
}

int main(int argc, char **argv) {
  int losses = !(argc > 1 && !strcmp(argv[1], "--no-signal"));
  static int32_t offsets[ROWS + 1], indices[NONZEROS];
  static double b[ROWS], x[ROWS];
  int calls = 0;

  memfail_recover_init(mend, &calls);
  double *values = malloc_failable(NONZEROS * sizeof *values);
  if (!values) return fail();
  for (int32_t i = 0, k = 0; i < ROWS; offsets[++i] = k) {
    for (int32_t j = i > 0 ? i - 1 : 0; j <= i + 1 && j < ROWS; j++, k++) {
      indices[k] = j;
      values[k] = entry(k);
      b[i] += entry(k); /* so the solution is all ones */
    }
  }

  if (losses) lose_page(&values[NONZEROS / 2]); /* elsewhere, its next use would be fatal */
  memfail_dispatch();

  reliab_solver *solver;
  const reliab_report *report;
  if (reliab_solver_from_csr(ROWS, NONZEROS, offsets, indices, values, &solver) ||
      reliab_solver_set_precond(solver, "jacobi") ||
      reliab_solver_set_faults(solver, "flips:0.5", 1) ||
      reliab_solve(solver, ROWS, b, NULL, x) ||
      reliab_solver_report(solver, &report))
    return fail();

  double error = 0;
  for (int i = 0; i < ROWS; i++) error = fmax(error, fabs(x[i] - 1));
  printf("%s after %llu faults: residual %.1e, error %.1e\n", report->status,
         (unsigned long long)report->faults_injected, report->relative_residual, error);
  int succeeded = calls == losses && report->faults_injected > 0 && error < 1e-6;

  reliab_solver_free(solver);
  free_failable(values);
  return !succeeded;
}

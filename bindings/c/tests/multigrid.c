/* Multigrid's settings, on two coupled diffusion equations. */
#include <math.h>

#include "check.h"

enum { SIDE = 40, N = 2 * SIDE * SIDE };

static int32_t offsets[N + 1], indices[10 * N];
static double values[10 * N], b[N], x[N], scale[N], smooth[2][N];

/* D (L x C) D, where L is the five-point Laplacian, C = [2 1; 1 2] and D is `scale`. */
static reliab_solver *make(void) {
  reliab_solver *solver;
  int k = 0;
  for (int i = 0; i < N; offsets[++i] = k)
    for (int j = 0; j < N; j++) {
      int distance = abs(i / 2 % SIDE - j / 2 % SIDE) + abs(i / 2 / SIDE - j / 2 / SIDE);
      if (distance > 1) continue;
      indices[k] = j;
      values[k++] = (distance ? -1 : 4) * (i % 2 == j % 2 ? 2 : 1) * (scale[i] * scale[j]);
    }
  CHECK(!reliab_solver_from_csr(N, (size_t)k, offsets, indices, values, &solver));
  CHECK(!reliab_solver_set_precond(solver, "amg"));
  return solver;
}

static size_t steps(reliab_solver *solver) {
  const reliab_report *report;
  double r = 0, size = 0;
  CHECK(!reliab_solve(solver, N, b, NULL, x) && !reliab_solver_report(solver, &report));
  for (int i = 0; i < N; i++) {
    double entry = b[i];
    for (int k = offsets[i]; k < offsets[i + 1]; k++) entry -= values[k] * x[indices[k]];
    r = hypot(r, entry), size = hypot(size, b[i]);
  }
  CHECK(r <= 1e-8 * size);
  return report->inner_iterations;
}

static void the_right_block_size_saves_steps(void) {
  reliab_solver *solver = make();
  CHECK(!reliab_solver_set_block_size(solver, 1));
  size_t wrong = steps(solver);
  CHECK(!reliab_solver_set_block_size(solver, 2));
  REFUSED(reliab_solver_set_block_size(solver, 0), "from 1 to 32");
  REFUSED(reliab_solver_set_block_size(solver, 3), "does not divide");
  CHECK(steps(solver) < wrong);
  reliab_solver_free(solver);
}

static void a_near_null_space_saves_steps_on_a_scaled_matrix(void) {
  for (int i = 0; i < N; i++) scale[i] = exp(sin(i * i)), smooth[i % 2][i] = 1 / scale[i];
  reliab_solver *solver = make();
  size_t untold = steps(solver);
  CHECK(!reliab_solver_set_near_null_space(solver, RELIAB_DOUBLE, N, 2, smooth));
  smooth[1][4] = NAN;
  REFUSED(reliab_solver_set_near_null_space(solver, RELIAB_DOUBLE, N, 2, smooth), "vector 2 holds a NaN");
  REFUSED(reliab_solver_set_near_null_space(solver, RELIAB_DOUBLE, N, 2, NULL), "near_null_space is null");
  REFUSED(reliab_solver_set_near_null_space(solver, RELIAB_DOUBLE, N - 1, 2, smooth), "rows is");
  CHECK(2 * steps(solver) < untold);
  CHECK(!reliab_solver_set_near_null_space(solver, RELIAB_DOUBLE, N, 0, NULL) && steps(solver) == untold);
  reliab_solver_free(solver);
}

static int never(const double *in, double *out, void *context) {
  (void)in, (void)out, (void)context;
  return 1;
}

int main(void) {
  reliab_solver *solver;
  for (int i = 0; i < N; i++) b[i] = 1 + i % 7 - i % 2 * 5, scale[i] = 1;
  the_right_block_size_saves_steps();
  a_near_null_space_saves_steps_on_a_scaled_matrix();
  CHECK(!reliab_solver_from_callback(N, never, NULL, &solver));
  REFUSED(reliab_solver_set_block_size(solver, 2), "needs the entries");
  reliab_solver_free(solver);
  return 0;
}

/* Systems of each scalar. It is compiled once for each, with -DSCALAR=RELIAB_FLOAT and so on. */
#include <complex.h>
#include <math.h>

#include "check.h"

#if SCALAR == RELIAB_DOUBLE
typedef double scalar;
#elif SCALAR == RELIAB_FLOAT
typedef float scalar;
#elif SCALAR == RELIAB_COMPLEX_DOUBLE
typedef double complex scalar;
#else
typedef float complex scalar;
#endif

enum { N = 200, NONZEROS = 3 * N - 2 };

static const double rtol = SCALAR == RELIAB_FLOAT || SCALAR == RELIAB_COMPLEX_FLOAT ? 1e-5 : 1e-8;
static int32_t offsets[N + 1], indices[NONZEROS];
static int64_t wide_offsets[N + 1], wide_indices[NONZEROS];
static scalar values[NONZEROS], b[2][N], x[2][N];

static double magnitude(double complex z) { return cabs(z); }

static double complex row_times(int i, const scalar *vector) {
  double complex sum = 0;
  for (int k = offsets[i]; k < offsets[i + 1]; k++) sum += (double complex)values[k] * vector[indices[k]];
  return sum;
}

static double residual(const scalar *solution, const scalar *rhs) {
  double r = 0, size = 0;
  for (int i = 0; i < N; i++) r = hypot(r, magnitude(rhs[i] - row_times(i, solution))), size = hypot(size, magnitude(rhs[i]));
  return r / size;
}

static int product(const void *in, void *out, void *context) {
  (void)context;
  for (int i = 0; i < N; i++) ((scalar *)out)[i] = (scalar)row_times(i, in);
  return 0;
}

/* A Gauss-Seidel sweep. */
static int sweep(const void *in, void *out, void *context) {
  const scalar *r = in;
  scalar *z = out;
  (void)context;
  for (int i = 0; i < N; i++) z[i] = (r[i] - (i ? values[3 * i - 1] * z[i - 1] : 0)) / values[3 * i];
  return 0;
}

static int watch(const reliab_progress *progress, void *calls) {
  CHECK(progress->x == (SCALAR == RELIAB_DOUBLE ? progress->x_typed : NULL));
  if (++*(int *)calls == 1) CHECK(fabs(progress->relative_residual - residual(progress->x_typed, b[0])) < rtol);
  return 0;
}

static const reliab_report *solve(reliab_solver *solver) {
  const reliab_report *report;
  memset(x, 0, sizeof x);
  CHECK(reliab_solve_typed(solver, SCALAR, N, 2, b, NULL, x) == RELIAB_OK);
  CHECK(residual(x[0], b[0]) <= rtol && residual(x[1], b[1]) <= rtol && !reliab_solver_report(solver, &report));
  return report;
}

static void arrays_and_new_values(void) {
  reliab_solver *narrow, *wide;
  CHECK(!reliab_solver_from_csr_typed(SCALAR, N, NONZEROS, offsets, indices, values, &narrow));
  CHECK(!reliab_solver_from_csr64_typed(SCALAR, N, NONZEROS, wide_offsets, wide_indices, values, &wide));
  solve(narrow), solve(wide);
  values[0] *= 3;
  CHECK(residual(x[0], b[0]) > 1e-3);
  CHECK(!reliab_solver_update_csr_typed(narrow, SCALAR, N, NONZEROS, offsets, indices, values));
  CHECK(!reliab_solver_update_csr64_typed(wide, SCALAR, N, NONZEROS, wide_offsets, wide_indices, values));
  solve(narrow), solve(wide);
  CHECK(!reliab_solver_set_precond(wide, "none") && !reliab_solver_set_faults(wide, "flips:1", 0));
  CHECK(solve(wide)->faults_injected > 0);
  CHECK(!reliab_solver_set_tolerances(narrow, rtol * rtol * 1e-4, 0));
  CHECK(reliab_solve_typed(narrow, SCALAR, N, 1, b, NULL, x) == RELIAB_NOT_CONVERGED && SAYS("rounding"));
  reliab_solver_free(narrow);
  reliab_solver_free(wide);
}

static void callbacks(void) {
  reliab_solver *solver;
  int calls = 0;
  CHECK(!reliab_solver_from_callback_typed(SCALAR, N, product, NULL, &solver));
  CHECK(!reliab_solver_set_inner(solver, 4) && !reliab_solver_set_monitor(solver, watch, &calls));
  size_t plain = solve(solver)->inner_iterations;
  CHECK(calls > 2 && !reliab_solver_set_precond_callback_typed(solver, SCALAR, sweep, NULL));
  CHECK(solve(solver)->inner_iterations < plain);
  reliab_solver_free(solver);
}

static void a_null_space_is_kept_out_of_x(void) {
  const int32_t starts[] = {0, 2, 4}, columns[] = {0, 1, 0, 1};
  const scalar singular[] = {1, -1, -1, 1}, ones[] = {1, 1}, rhs[] = {2, -2};
  reliab_solver *solver;
  CHECK(!reliab_solver_from_csr_typed(SCALAR, 2, 4, starts, columns, singular, &solver));
  CHECK(!reliab_solver_set_null_space_typed(solver, SCALAR, 2, 1, ones));
  CHECK(!reliab_solve_typed(solver, SCALAR, 2, 1, rhs, ones, x));
  CHECK(magnitude(x[0][0] - 1) < rtol && magnitude(x[0][1] + 1) < rtol);
  reliab_solver_free(solver);
}

static void another_scalar_is_refused(void) {
  reliab_solver *solver;
  const reliab_scalar other = (SCALAR + 1) % 4;
  REFUSED(reliab_solver_from_csr_typed(4, N, NONZEROS, offsets, indices, values, &solver), "scalar is 4");
  REFUSED(reliab_solver_from_callback_typed(-1, N, product, NULL, &solver), "scalar is -1");
  CHECK(!reliab_solver_from_csr_typed(SCALAR, N, NONZEROS, offsets, indices, values, &solver));
  REFUSED(reliab_solve_typed(solver, other, N, 1, b, NULL, x), "the call is for");
  REFUSED(reliab_solver_update_csr_typed(solver, other, N, NONZEROS, offsets, indices, values), "the call is for");
  REFUSED(reliab_solver_set_precond_callback_typed(solver, other, sweep, NULL), "the call is for");
  REFUSED(reliab_solver_set_null_space_typed(solver, other, N, 1, b), "the call is for");
  REFUSED(reliab_solver_set_near_null_space(solver, other, N, 1, b), "the call is for");
  double plain[N] = {1};
  if (SCALAR != RELIAB_DOUBLE) REFUSED(reliab_solve(solver, N, plain, NULL, plain), "the call is for double, the solver for");
  reliab_solver_free(solver);
}

int main(void) {
  for (int i = 0, k = 0; i < N; i++) {
    b[0][i] = (scalar)(1 + i % 7 + I * (i % 3)), b[1][i] = (scalar)(i % 2 - I);
    for (int j = i ? i - 1 : 0; j <= i + 1 && j < N; j++, k++) {
      wide_indices[k] = indices[k] = j;
      values[k] = (scalar)(j < i ? -1.2 + 0.1 * I : j == i ? 2.5 + 0.3 * I : -0.8);
    }
    wide_offsets[i + 1] = offsets[i + 1] = k;
  }
  arrays_and_new_values();
  callbacks();
  a_null_space_is_kept_out_of_x();
  another_scalar_is_refused();
  return 0;
}

/* Solves over CSR arrays and callbacks, and the refusal of bad arguments. */
#include <math.h>
#include <pthread.h>

#include "check.h"

enum { N = 200, NONZEROS = 3 * N - 2 };

static int32_t offsets[N + 1], indices[NONZEROS];
static double values[NONZEROS], b[N], x[N];
static pthread_t caller;

/* Counts its calls down from `*fuse`, and fails at zero. */
static int product(const double *in, double *out, void *fuse) {
  CHECK(pthread_equal(pthread_self(), caller));
  if (fuse && --*(int *)fuse <= 0) return 42;
  for (int i = 0; i < N; i++) {
    out[i] = 0;
    for (int k = offsets[i]; k < offsets[i + 1]; k++) out[i] += values[k] * in[indices[k]];
  }
  return 0;
}

/* A Gauss-Seidel sweep. */
static int sweep(const double *in, double *out, void *fuse) {
  if (fuse && --*(int *)fuse <= 0) return 7;
  for (int i = 0; i < N; i++) out[i] = (in[i] + (i ? 1.2 * out[i - 1] : 0)) / 2.1;
  return 0;
}

static double residual(const double *solution) {
  double ax[N], r = 0, size = 0;
  product(solution, ax, NULL);
  for (int i = 0; i < N; i++) r = hypot(r, b[i] - ax[i]), size = hypot(size, b[i]);
  return r / size;
}

static reliab_solver *make(int from_callback) {
  reliab_solver *solver;
  CHECK((from_callback ? reliab_solver_from_callback(N, product, NULL, &solver)
                       : reliab_solver_from_csr(N, NONZEROS, offsets, indices, values, &solver)) == RELIAB_OK);
  return solver;
}

static const reliab_report *solve(reliab_solver *solver, int code) {
  const reliab_report *report;
  CHECK(reliab_solve(solver, N, b, NULL, x) == code && reliab_solver_report(solver, &report) == RELIAB_OK);
  CHECK(code != RELIAB_OK || (residual(x) <= 1e-8 && !strcmp(report->status, "converged")));
  CHECK(fabs(report->relative_residual - residual(x)) < 1e-13 && report->residual_history[0] == 1);
  return report;
}

static void each_kind_of_operator_solves_with_and_without_faults(int from_callback) {
  reliab_solver *solver = make(from_callback);
  CHECK(solve(solver, RELIAB_OK)->faults_injected == 0);
  CHECK(reliab_solver_set_precond(solver, "none") == RELIAB_OK);
  size_t plain = solve(solver, RELIAB_OK)->inner_iterations;
  CHECK(reliab_solver_set_precond_callback(solver, sweep, NULL) == RELIAB_OK);
  size_t preconditioned = solve(solver, RELIAB_OK)->inner_iterations;
  CHECK(preconditioned < plain);
  CHECK(reliab_solver_set_faults(solver, "pattern:0010000000", 0) == RELIAB_OK);
  const reliab_report *struck = solve(solver, RELIAB_OK);
  CHECK(struck->faults_injected > 0 && struck->inner_iterations > preconditioned);
  CHECK(reliab_solver_set_faults(solver, "none", 0) == RELIAB_OK);
  CHECK(reliab_solver_set_precond_callback(solver, NULL, NULL) == RELIAB_OK);
  CHECK(solve(solver, RELIAB_OK)->inner_iterations == plain);
  reliab_solver_free(solver);
}

static void a_solver_keeps_its_preconditioner_and_arrays_may_coincide(void) {
  int64_t wide_offsets[N + 1], wide_indices[NONZEROS];
  for (int i = 0; i <= N; i++) wide_offsets[i] = offsets[i];
  for (int k = 0; k < NONZEROS; k++) wide_indices[k] = indices[k];
  reliab_solver *solver;
  const reliab_report *report;
  CHECK(reliab_solver_from_csr64(N, NONZEROS, wide_offsets, wide_indices, values, &solver) == RELIAB_OK);
  CHECK(solve(solver, RELIAB_OK)->setup_seconds > 0);
  CHECK(reliab_solver_set_tolerances(solver, 1e-10, 0) == RELIAB_OK);
  CHECK(solve(solver, RELIAB_OK)->setup_seconds == 0 && residual(x) <= 1e-10);
  CHECK(reliab_solve(solver, N, b, x, x) == RELIAB_OK && reliab_solver_report(solver, &report) == RELIAB_OK);
  CHECK(report->outer_iterations == 0);
  memcpy(x, b, sizeof x);
  CHECK(reliab_solve(solver, N, x, NULL, x) == RELIAB_OK && residual(x) <= 1e-10);
  reliab_solver_free(solver);
}

static int stop_at_two(const reliab_progress *progress, void *solver) {
  CHECK(fabs(progress->relative_residual - residual(progress->x)) < 1e-12);
  REFUSED(reliab_solver_set_outer(solver, 1), "in use");
  reliab_solver_free(solver);
  return progress->outer_iterations == 2;
}

static void limits_and_monitors_end_a_solve_with_its_best_iterate(void) {
  reliab_solver *solver = make(1);
  CHECK(!reliab_solver_set_inner(solver, 3) && !reliab_solver_set_outer(solver, 4));
  const reliab_report *report = solve(solver, RELIAB_NOT_CONVERGED);
  CHECK(SAYS("iteration-limit") && report->inner_iterations == 12 && report->relative_residual < 1);
  CHECK(reliab_solver_set_monitor(solver, stop_at_two, solver) == RELIAB_OK);
  report = solve(solver, RELIAB_NOT_CONVERGED);
  CHECK(!strcmp(report->status, "stopped") && report->outer_iterations == 2);
  reliab_solver_free(solver);
}

static int solve_roughly(const double *in, double *out, void *solver) {
  return reliab_solve(solver, N, in, NULL, out) < 0;
}

static void a_solver_can_precondition_another(void) {
  reliab_solver *outer = make(1), *inner = make(1);
  CHECK(!reliab_solver_set_tolerances(inner, 1e-3, 0) && !reliab_solver_set_inner(outer, 2));
  CHECK(reliab_solver_set_precond_callback(outer, solve_roughly, inner) == RELIAB_OK);
  CHECK(solve(outer, RELIAB_OK)->inner_iterations <= 4);
  reliab_solver_free(outer);
  reliab_solver_free(inner);
}

static void a_failed_callback_is_not_called_again(void) {
  for (int calls = 1; calls <= 12; calls++) {
    reliab_solver *solver;
    int matrix = calls, preconditioner = 1 << 30;
    CHECK(!reliab_solver_from_callback(N, product, &matrix, &solver) && !reliab_solver_set_inner(solver, 4));
    CHECK(reliab_solver_set_precond_callback(solver, sweep, &preconditioner) == RELIAB_OK);
    x[0] = 5;
    CHECK(reliab_solve(solver, N, b, b, x) == RELIAB_ERROR_CALLBACK && SAYS("matrix returned 42") && matrix == 0);
    matrix = 1 << 30, preconditioner = calls;
    CHECK(reliab_solve(solver, N, b, b, x) == RELIAB_ERROR_CALLBACK && SAYS("preconditioner returned 7"));
    CHECK(preconditioner == 0 && x[0] == 5);
    preconditioner = 1 << 30;
    solve(solver, RELIAB_OK);
    reliab_solver_free(solver);
  }
}

static void new_values_and_new_patterns(void) {
  int64_t wide_offsets[N + 1], wide_indices[NONZEROS];
  for (int i = 0; i <= N; i++) wide_offsets[i] = offsets[i];
  for (int k = 0; k < NONZEROS; k++) wide_indices[k] = indices[k];
  reliab_solver *solver = make(0);
  solve(solver, RELIAB_OK);
  values[0] += 5;
  CHECK(residual(x) > 1e-3 && !reliab_solver_update_csr(solver, N, NONZEROS, offsets, indices, values));
  solve(solver, RELIAB_OK);
  CHECK(reliab_solver_set_precond_callback(solver, sweep, NULL) == RELIAB_OK);
  solve(solver, RELIAB_OK);
  values[0] -= 5;
  CHECK(!reliab_solver_update_csr64(solver, N, NONZEROS, wide_offsets, wide_indices, values));
  wide_indices[1] = N;
  REFUSED(reliab_solver_update_csr64(solver, N, NONZEROS, wide_offsets, wide_indices, values), "has the index");
  solve(solver, RELIAB_OK);
  CHECK(reliab_solver_set_precond_callback(solver, NULL, NULL) == RELIAB_OK);
  for (int k = 0; k < 2; k++) {
    indices[1] = k ? 1 : 7;
    CHECK(residual(x) > 1e-6 && !reliab_solver_update_csr(solver, N, NONZEROS, offsets, indices, values));
    solve(solver, RELIAB_OK);
  }
  REFUSED(reliab_solver_update_csr(solver, N - 1, NONZEROS, offsets, indices, values), "rows is 199");
  solve(solver, RELIAB_OK);
  reliab_solver_free(solver);
  solver = make(1);
  REFUSED(reliab_solver_update_csr(solver, N, NONZEROS, offsets, indices, values), "is a callback");
  reliab_solver_free(solver);
}

static void the_transpose_on_the_same_solver(void) {
  reliab_solver *solver = make(0);
  double r[N], size = 0, error = 0;
  solve(solver, RELIAB_OK);
  CHECK(!reliab_solver_set_transpose(solver, 'T') && !reliab_solve(solver, N, b, NULL, x));
  memcpy(r, b, sizeof r);
  for (int i = 0; i < N; i++)
    for (int k = offsets[i]; k < offsets[i + 1]; k++) r[indices[k]] -= values[k] * x[i];
  for (int i = 0; i < N; i++) error = hypot(error, r[i]), size = hypot(size, b[i]);
  CHECK(error <= 1e-8 * size && residual(x) > 1e-3);
  REFUSED(reliab_solver_set_transpose(solver, 'C'), "use N, T, H");
  CHECK(!reliab_solver_set_transpose(solver, 'N'));
  solve(solver, RELIAB_OK);
  reliab_solver_free(solver);
  solver = make(1);
  CHECK(!reliab_solver_set_transpose(solver, 'H'));
  REFUSED(reliab_solve(solver, N, b, NULL, x), "transpose");
  reliab_solver_free(solver);
}

static void several_right_hand_sides(int from_callback) {
  double columns[3][N], *all = columns[0];
  const reliab_report *report, *worst;
  reliab_solver *solver = make(from_callback);
  for (int i = 0; i < N; i++) columns[0][i] = 0, columns[1][i] = b[i], columns[2][i] = -b[i];
  CHECK(reliab_solve_columns(solver, N, 3, all, NULL, all) == RELIAB_OK);
  for (int i = 0; i < N; i++) x[i] = -columns[2][i];
  CHECK(columns[0][5] == 0 && residual(columns[1]) <= 1e-8 && residual(x) <= 1e-8);
  CHECK(!reliab_solver_column_report(solver, 2, &report) && report->setup_seconds == 0);
  REFUSED(reliab_solver_column_report(solver, 3, &report), "the solve had 3");

  for (int i = 0; i < N; i++) columns[1][i] = b[i], columns[2][i] = 0;
  CHECK(!reliab_solver_set_outer(solver, 0) && reliab_solve_columns(solver, N, 3, all, NULL, all) == RELIAB_NOT_CONVERGED);
  CHECK(!reliab_solver_report(solver, &worst) && !reliab_solver_column_report(solver, 1, &report) && worst == report);
  REFUSED(reliab_solve_columns(solver, N, 0, all, NULL, all), "columns must be from 1");
  REFUSED(reliab_solve_columns(solver, N, SIZE_MAX, all, NULL, all), "columns must be from 1");
  reliab_solver_free(solver);
}

static void a_report_has_errors_and_causes(void) {
  reliab_solver *solver = make(0);
  const reliab_report *report = solve(solver, RELIAB_OK);
  CHECK(report->backward_error < 1e-8 && report->error_estimate <= 1e-4 && report->accuracy == 1e-4);
  CHECK(reliab_solver_set_accuracy(solver, 0) < 0 && reliab_solver_set_accuracy(solver, NAN) < 0);
  CHECK(!reliab_solver_set_accuracy(solver, 1e-13) && solve(solver, RELIAB_OK)->error_estimate <= 1e-13);
  CHECK(!reliab_solver_set_accuracy(solver, INFINITY));
  report = solve(solver, RELIAB_OK);
  CHECK(isnan(report->error_estimate) && isinf(report->accuracy));
  CHECK(!report->cause && !report->explanation && !report->warning_count && !report->repairs);
  CHECK(!reliab_solver_set_estimate_error(solver, 1) && solve(solver, RELIAB_OK)->error_estimate < 1e-6);
  CHECK(reliab_solver_set_tolerances(solver, 1e-30, 0) == RELIAB_OK);
  report = solve(solver, RELIAB_NOT_CONVERGED);
  CHECK(!strcmp(report->cause, "rounding") && SAYS(report->explanation));
  reliab_solver_free(solver);
}

static void a_null_space_is_kept_out_of_x(void) {
  const int32_t starts[] = {0, 2, 4}, columns[] = {0, 1, 0, 1};
  const double singular[] = {1, -1, -1, 1}, ones[] = {1, 1}, rhs[] = {2, -2};
  reliab_solver *solver;
  CHECK(!reliab_solver_from_csr(2, 4, starts, columns, singular, &solver));
  REFUSED(reliab_solver_set_null_space(solver, 2, 1, NULL), "null_space is null");
  CHECK(!reliab_solver_set_null_space(solver, 2, 1, ones) && !reliab_solve(solver, 2, rhs, ones, x));
  CHECK(fabs(x[0] - 1) < 1e-8 && fabs(x[1] + 1) < 1e-8);
  reliab_solver_free(solver);
}

static void a_checkpoint_is_resumed(const char *path) {
  reliab_solver *first = make(0), *second = make(0);
  REFUSED(reliab_solver_set_checkpoint(first, path, -1), "interval");
  CHECK(!reliab_solver_set_checkpoint(first, path, 60) && !reliab_solver_set_checkpoint(second, path, 0));
  CHECK(!reliab_solver_set_precond(first, "none") && !reliab_solver_set_outer(first, 1));
  CHECK(!solve(first, RELIAB_NOT_CONVERGED)->resumed);
  REFUSED(reliab_solve(second, N, values, NULL, x), "checkpoint");
  const reliab_report *report;
  CHECK(!reliab_solve(second, N, b, NULL, x) && !reliab_solver_report(second, &report));
  CHECK(report->resumed && residual(x) <= 1e-8);
  CHECK(!reliab_solver_set_checkpoint(second, NULL, 0) && !solve(second, RELIAB_OK)->resumed);
  remove(path);
  reliab_solver_free(first);
  reliab_solver_free(second);
}

static void alone(double *parts, size_t count, reliab_reduction reduction, void *context) {
  (void)parts, (void)count, (void)reduction, (void)context;
}

static void bad_arguments_are_named(void) {
  reliab_solver *solver;
  const reliab_report *report;
  const int32_t two[] = {0, 1, 2}, from_one[] = {1, 2, 3}, negative[] = {0, -1};
  const double nan[] = {1, NAN}, singular[] = {1, 0};
  REFUSED(reliab_solver_from_csr(2, 2, two, two, b, NULL), "solver is null");
  REFUSED(reliab_solver_from_csr(2, 2, NULL, two, b, &solver), "offsets is null");
  REFUSED(reliab_solver_from_csr(2, 2, two, NULL, b, &solver), "indices is null");
  REFUSED(reliab_solver_from_csr(2, 2, two, two, NULL, &solver), "values is null");
  REFUSED(reliab_solver_from_csr(2, 1, two, two, b, &solver), "offsets must rise");
  REFUSED(reliab_solver_from_csr(2, 2, from_one, two, b, &solver), "offsets must rise from 0");
  REFUSED(reliab_solver_from_csr(2, 2, two, from_one, b, &solver), "row 2 has the index 2");
  REFUSED(reliab_solver_from_csr(2, 2, two, negative, b, &solver), "the index -1");
  REFUSED(reliab_solver_from_csr(2, 2, two, two, nan, &solver), "NaN");
  REFUSED(reliab_solver_from_csr(SIZE_MAX, 2, two, two, b, &solver), "past the limit");
  REFUSED(reliab_solver_from_csr(2, SIZE_MAX, two, two, b, &solver), "cannot have");
  REFUSED(reliab_solver_from_callback(2, NULL, NULL, &solver), "product is null");
  CHECK(!solver);
  REFUSED(reliab_solve(NULL, 2, b, NULL, x), "solver is null");
  reliab_solver_free(NULL);

  CHECK(reliab_solver_from_csr(2, 2, two, two, singular, &solver) == RELIAB_OK);
  REFUSED(reliab_solver_report(solver, &report), "no solve");
  REFUSED(reliab_solver_report(solver, NULL), "report is null");
  REFUSED(reliab_solve(solver, 3, b, NULL, x), "rows is 3, but the matrix has 2");
  REFUSED(reliab_solve(solver, 2, NULL, NULL, x), "b is null");
  REFUSED(reliab_solve(solver, 2, b, NULL, NULL), "x is null");
  REFUSED(reliab_solve(solver, 2, nan, NULL, x), "right-hand side holds a NaN");
  REFUSED(reliab_solver_set_tolerances(solver, NAN, 0), "tolerance");
  REFUSED(reliab_solver_set_inner(solver, 0), "at least 1");
  REFUSED(reliab_solver_set_precond(solver, "magic"), "unknown preconditioner");
  REFUSED(reliab_solver_set_precond(solver, "\xff"), "not UTF-8");
  REFUSED(reliab_solver_set_faults(solver, NULL, 0), "model is null");
  REFUSED(reliab_solver_set_faults(solver, "flips:-1", 0), "must be from 0");
  REFUSED(reliab_solver_set_ranks(solver, 2, 2, alone, NULL), "rank must be");
  REFUSED(reliab_solver_set_ranks(solver, 0, 1, NULL, NULL), "allreduce is null");
  REFUSED(reliab_solver_set_ranks(solver, 0, 1, alone, NULL), "must be a callback");
  CHECK(reliab_solve(solver, 2, b, NULL, x) == RELIAB_NOT_CONVERGED);
  CHECK(reliab_solver_set_precond(solver, "lu") == RELIAB_OK);
  CHECK(reliab_solver_set_precond_callback(solver, sweep, NULL) == RELIAB_OK);
  REFUSED(reliab_solve(solver, 2, b, NULL, x), "the preconditioner lu needs");
  reliab_solver_free(solver);

  CHECK(reliab_solver_from_csr(0, 0, two, NULL, NULL, &solver) == RELIAB_OK);
  CHECK(reliab_solve(solver, 0, NULL, NULL, NULL) == RELIAB_OK);
  reliab_solver_free(solver);
}

int main(int argc, char **argv) {
  char checkpoint[4096];
  CHECK(argc == 1 && snprintf(checkpoint, sizeof checkpoint, "%s.checkpoint", argv[0]) > 0);
  caller = pthread_self();
  REFUSED(reliab_set_threads(0), "from 1 to 1024");
  CHECK(reliab_set_threads(2) == RELIAB_OK);
  REFUSED(reliab_set_threads(2), "already");
  for (int i = 0, k = 0; i < N; offsets[++i] = k) {
    b[i] = 1 + i % 7;
    for (int j = i ? i - 1 : 0; j <= i + 1 && j < N; j++, k++) {
      indices[k] = j;
      values[k] = j < i ? -1.2 : j == i ? 2.1 : -0.8;
    }
  }
  each_kind_of_operator_solves_with_and_without_faults(0);
  each_kind_of_operator_solves_with_and_without_faults(1);
  a_solver_keeps_its_preconditioner_and_arrays_may_coincide();
  limits_and_monitors_end_a_solve_with_its_best_iterate();
  a_solver_can_precondition_another();
  a_failed_callback_is_not_called_again();
  new_values_and_new_patterns();
  the_transpose_on_the_same_solver();
  several_right_hand_sides(0);
  several_right_hand_sides(1);
  a_report_has_errors_and_causes();
  a_null_space_is_kept_out_of_x();
  a_checkpoint_is_resumed(checkpoint);
  bad_arguments_are_named();
  return 0;
}

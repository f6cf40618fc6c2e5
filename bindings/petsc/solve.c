/* KSPSolve: PETSc's operators, monitors and convergence test as the library's callbacks. */
#include "ftgmres.h"

static PetscErrorCode copy_in(const PetscScalar *from, Vec to) {
  PetscScalar *array;
  PetscInt rows;
  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(to, &rows));
  PetscCall(VecGetArrayWrite(to, &array));
  PetscCall(PetscArraycpy(array, from, rows));
  PetscCall(VecRestoreArrayWrite(to, &array));
  PetscFunctionReturn(0);
}

/* The arrays are failable memory, which MPI must never be given. So they are copied, not placed. */
static PetscErrorCode apply(KSP ksp, PetscBool preconditioner, const double *x, double *y) {
  FTGMRES *ft = ksp->data;
  Vec in = ksp->work[FTGMRES_IN], out = ksp->work[FTGMRES_OUT];
  const PetscScalar *result;
  Mat a;
  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &a, NULL));
  PetscCall(copy_in(x, in));
  PetscCall(preconditioner ? KSP_PCApply(ksp, in, out) : KSP_MatMult(ksp, a, in, out));
  PetscCall(VecGetArrayRead(out, &result));
  PetscCall(PetscArraycpy(y, result, ft->rows));
  PetscCall(VecRestoreArrayRead(out, &result));
  PetscFunctionReturn(0);
}

static int remember(KSP ksp, PetscErrorCode code) {
  FTGMRES *ft = ksp->data;
  if (!ft->failure) ft->failure = code;
  return code;
}

static int multiply(const double *x, double *y, void *ksp) { return remember(ksp, apply(ksp, PETSC_FALSE, x, y)); }

static int precondition(const double *x, double *y, void *ksp) { return remember(ksp, apply(ksp, PETSC_TRUE, x, y)); }

static void allreduce(double *values, size_t count, reliab_reduction reduction, void *ksp) {
  MPI_Comm comm = PetscObjectComm(ksp);
  MPI_Op op = reduction == RELIAB_SUM ? MPI_SUM : MPI_MAX;
  if (MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, op, comm)) MPI_Abort(comm, PETSC_ERR_MPI);
}

static PetscErrorCode test(KSP ksp, PetscReal norm) {
  PetscFunctionBegin;
  ksp->rnorm = norm;
  PetscCall((*ksp->converged)(ksp, ksp->its, norm, &ksp->reason, ksp->cnvP));
  PetscFunctionReturn(0);
}

static PetscErrorCode announce(KSP ksp, PetscReal norm) {
  PetscFunctionBegin;
  ksp->rnorm = norm;
  PetscCall(KSPLogResidualHistory(ksp, norm));
  PetscCall(KSPMonitor(ksp, ksp->its, norm));
  PetscCall(test(ksp, norm));
  PetscFunctionReturn(0);
}

/* The default test is a bound on the norm, which the library can aim for and certify by itself. */
static PetscBool has_default_test(KSP ksp) { return ksp->converged == KSPConvergedDefault; }

static int monitor(const reliab_progress *progress, void *context) {
  KSP ksp = context;
  FTGMRES *ft = ksp->data;
  ksp->its = ft->earlier_iterations + (PetscInt)progress->outer_iterations;
  ft->iterate = progress->x;
  int failed = remember(ksp, announce(ksp, progress->relative_residual * ft->b_norm));
  ft->iterate = NULL;
  if (ksp->reason > 0 && has_default_test(ksp)) ksp->reason = KSP_CONVERGED_ITERATING;
  return failed || ksp->reason;
}

PetscErrorCode KSPBuildSolution_FTGMRES(KSP ksp, Vec given, Vec *result) {
  FTGMRES *ft = ksp->data;
  PetscFunctionBegin;
  /* The library's iterate is not in vec_sol yet, and nothing else reads that until it is. */
  if (ft->iterate) PetscCall(copy_in(ft->iterate, ksp->vec_sol));
  if (given) PetscCall(VecCopy(ksp->vec_sol, given));
  if (result) *result = given ? given : ksp->vec_sol;
  PetscFunctionReturn(0);
}

static PetscErrorCode make_solver(KSP ksp) {
  FTGMRES *ft = ksp->data;
  PetscMPIInt rank, size;
  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)ksp), &rank));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)ksp), &size));
  PetscCall(VecGetLocalSize(ksp->vec_rhs, &ft->rows));
  int failed = reliab_solver_from_callback((size_t)ft->rows, multiply, ksp, &ft->solver) ||
               reliab_solver_set_ranks(ft->solver, rank, size, allreduce, ksp) ||
               reliab_solver_set_precond_callback(ft->solver, precondition, ksp) ||
               reliab_solver_set_monitor(ft->solver, monitor, ksp) ||
               reliab_solver_set_inner(ft->solver, (size_t)ft->inner) ||
               reliab_solver_set_faults(ft->solver, ft->faults, (uint64_t)ft->seed);
  if (failed) PetscCall(KSPReset_FTGMRES(ksp));
  CallReliab(ksp, -failed);
  PetscFunctionReturn(0);
}

static KSPConvergedReason reason_for(const char *status) {
  if (!strcmp(status, "converged")) return KSP_CONVERGED_RTOL;
  if (!strcmp(status, "iteration-limit")) return KSP_DIVERGED_ITS;
  return strcmp(status, "stopped") ? KSP_DIVERGED_BREAKDOWN : KSP_CONVERGED_ITERATING;
}

/* Moves vec_sol on. It leaves no reason if the test was content with an estimate that was wrong. */
static PetscErrorCode iterate(KSP ksp) {
  FTGMRES *ft = ksp->data;
  const PetscScalar *b;
  PetscScalar *x;
  const reliab_report *report;
  PetscFunctionBegin;
  ft->earlier_iterations = ksp->its;
  ft->failure = 0;
  CallReliab(ksp, reliab_solver_set_tolerances(ft->solver, 0, has_default_test(ksp) ? ksp->ttol : 0));
  CallReliab(ksp, reliab_solver_set_outer(ft->solver, (size_t)(ksp->max_it - ksp->its)));
  PetscCall(VecCopy(ksp->vec_sol, ksp->work[FTGMRES_X]));
  PetscCall(VecGetArrayRead(ksp->vec_rhs, &b));
  PetscCall(VecGetArray(ksp->work[FTGMRES_X], &x));
  int code = reliab_solve(ft->solver, (size_t)ft->rows, b, ksp->guess_zero && !ksp->its ? NULL : x, x);
  PetscCall(VecRestoreArray(ksp->work[FTGMRES_X], &x));
  PetscCall(VecRestoreArrayRead(ksp->vec_rhs, &b));
  PetscCall(ft->failure);
  CallReliab(ksp, code);
  PetscCall(VecCopy(ksp->work[FTGMRES_X], ksp->vec_sol));

  CallReliab(ksp, reliab_solver_report(ft->solver, &report));
  ft->inner_steps += (PetscInt64)report->inner_iterations;
  ft->faults_injected += (PetscInt64)report->faults_injected;
  ft->faults_detected += (PetscInt64)report->faults_detected;
  ksp->rnorm = report->relative_residual * ft->b_norm;
  if (ksp->reason >= 0) PetscCall(test(ksp, ksp->rnorm));
  if (!ksp->reason) ksp->reason = reason_for(report->status);
  PetscFunctionReturn(0);
}

PetscErrorCode KSPSolve_FTGMRES(KSP ksp) {
  FTGMRES *ft = ksp->data;
  MPI_Comm comm = PetscObjectComm((PetscObject)ksp);
  PCFailedReason failed;
  PetscBool scaled;
  PetscReal norm;
  Mat a;
  PetscFunctionBegin;
  ksp->its = 0;
  ksp->reason = KSP_CONVERGED_ITERATING;
  ft->inner_steps = ft->faults_injected = ft->faults_detected = 0;
  PetscCall(PCGetDiagonalScale(ksp->pc, &scaled));
  PetscCheck(!scaled, comm, PETSC_ERR_SUP, "ftgmres does not support a PC with diagonal scaling");

  /* The library would take a preconditioner that could not be built for one that faults spoil. */
  PetscCall(PCGetFailedReasonRank(ksp->pc, &failed));
  int worst = failed == PC_SETUP_ERROR ? PC_FACTOR_OTHER : failed;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, comm));
  if (worst) {
    ksp->reason = KSP_DIVERGED_PC_FAILED;
    PetscCall(PCSetFailedReason(ksp->pc, (PCFailedReason)worst));
    PetscCall(VecSetInf(ksp->vec_sol));
    PetscFunctionReturn(0);
  }

  PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &ft->b_norm));
  norm = ft->b_norm;
  if (!ksp->guess_zero) {
    PetscCall(PCGetOperators(ksp->pc, &a, NULL));
    PetscCall(KSP_MatMult(ksp, a, ksp->vec_sol, ksp->work[FTGMRES_OUT]));
    PetscCall(VecAYPX(ksp->work[FTGMRES_OUT], -1.0, ksp->vec_rhs));
    PetscCall(VecNorm(ksp->work[FTGMRES_OUT], NORM_2, &norm));
  }
  KSPCheckNorm(ksp, norm);
  PetscCall(announce(ksp, norm));
  if (!ft->solver) PetscCall(make_solver(ksp));
  while (!ksp->reason && ksp->its < ksp->max_it) PetscCall(iterate(ksp));
  if (!ksp->reason) ksp->reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(0);
}

/* KSPSolve: PETSc's operators, monitors and convergence test as the library's callbacks. */
#include "ftgmres.h"

/* Null stands for zeros. */
static PetscErrorCode copy_in(const PetscScalar *from, Vec to) {
  PetscScalar *array;
  PetscInt rows;
  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(to, &rows));
  PetscCall(VecGetArrayWrite(to, &array));
  PetscCall(from ? PetscArraycpy(array, from, rows) : PetscArrayzero(array, rows));
  PetscCall(VecRestoreArrayWrite(to, &array));
  PetscFunctionReturn(0);
}

/* The null space of the operator that is being inverted, or null. */
static PetscErrorCode get_null_space(KSP ksp, MatNullSpace *null_space) {
  Mat a;
  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &a, NULL));
  PetscCall(ksp->transpose_solve ? MatGetTransposeNullSpace(a, null_space) : MatGetNullSpace(a, null_space));
  PetscFunctionReturn(0);
}

/* PETSc takes a NaN for an error of the program's, or for a failure of the PC that lasts. So an
 * operator is given zeros in place of such a vector, and the result is NaN again. */
static PetscBool is_spoilt(const PetscScalar *x, PetscInt rows) {
  PetscScalar sum = 0;
  for (PetscInt i = 0; i < rows; i++) sum += 0 * x[i];
  return PetscIsInfOrNanScalar(sum);
}

/* An operator that fails leaves its argument locked. This rank could then join no further product,
 * and the others would wait for it. */
static PetscErrorCode unlock(Vec v) {
  PetscInt locks;
  PetscFunctionBegin;
  (void)v; /* An old optimised PETSc has no locks. */
  PetscCall(VecLockGet(v, &locks));
  for (; locks > 0; locks--) PetscCall(VecLockReadPop(v));
  PetscFunctionReturn(0);
}

/* The arrays are failable memory, which MPI must never be given. So they are copied, not placed. */
static PetscErrorCode apply(KSP ksp, PetscBool preconditioner, const PetscScalar *x, PetscScalar *y) {
  FTGMRES *ft = ksp->data;
  Vec in = ksp->work[FTGMRES_IN], out = ksp->work[FTGMRES_OUT];
  PetscBool spoilt = is_spoilt(x, ft->rows);
  const PetscScalar *result;
  MatNullSpace null_space;
  Mat a;
  PetscFunctionBegin;
  PetscCall(copy_in(spoilt ? NULL : x, in));
  if (preconditioner) {
    PetscErrorCode code = KSP_PCApply(ksp, in, out);
    PetscCall(unlock(in));
    /* The PC was set up without fail, so what has gone wrong since costs one inner solve. */
    PetscCall(PCSetFailedReason(ksp->pc, PC_NOERROR));
    PetscCall(get_null_space(ksp, &null_space));
    if (null_space) PetscCall(MatNullSpaceRemove(null_space, out));
    PetscCall(code);
  } else {
    PetscCall(PCGetOperators(ksp->pc, &a, NULL));
    PetscErrorCode code = KSP_MatMult(ksp, a, in, out);
    PetscCall(unlock(in));
    PetscCall(code);
  }
  PetscCall(VecGetArrayRead(out, &result));
  PetscCall(PetscArraycpy(y, result, ft->rows));
  PetscCall(VecRestoreArrayRead(out, &result));
  if (spoilt) y[0] = NAN;
  PetscFunctionReturn(0);
}

static int remember(KSP ksp, PetscErrorCode code) {
  FTGMRES *ft = ksp->data;
  if (!ft->failure) ft->failure = code;
  return (int)code;
}

static int multiply(const void *x, void *y, void *ksp) { return remember(ksp, apply(ksp, PETSC_FALSE, x, y)); }

static int precondition(const void *x, void *y, void *ksp) { return remember(ksp, apply(ksp, PETSC_TRUE, x, y)); }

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
static PetscBool has_default_test(KSP ksp) { return ksp->converged == KSPConvergedDefault && ksp->normtype != KSP_NORM_NONE; }

/* The first iteration whose norm the default test looks at. */
static PetscInt least_iterations(KSP ksp) {
  PetscInt least = ksp->chknorm + 1;
#if PETSC_VERSION_GE(3, 20, 0)
  least = PetscMax(least, ksp->min_it);
#endif
  return PetscMin(least, ksp->max_it);
}

/* Whether the test may yet accept the present norm, at a later iteration. */
static PetscBool may_accept_later(KSP ksp) { return ksp->its < (has_default_test(ksp) ? least_iterations(ksp) : ksp->max_it); }

static int monitor(const reliab_progress *progress, void *context) {
  KSP ksp = context;
  FTGMRES *ft = ksp->data;
  ksp->its = ft->earlier_iterations + (PetscInt)progress->outer_iterations;
  ft->iterate = progress->x_typed;
  int failed = remember(ksp, FTGMRESCheckSeals(ksp, &ft->struck)) ||
               remember(ksp, announce(ksp, progress->relative_residual * ft->b_norm));
  ft->iterate = NULL;
  if (ksp->reason > 0 && has_default_test(ksp) && !ft->differenced) ksp->reason = KSP_CONVERGED_ITERATING;
  return failed || ksp->reason || ft->struck;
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
  int failed = reliab_solver_from_callback_typed(FTGMRES_SCALAR, (size_t)ft->rows, multiply, ksp, &ft->solver) ||
               reliab_solver_set_ranks(ft->solver, rank, size, allreduce, ksp) ||
               reliab_solver_set_precond_callback_typed(ft->solver, FTGMRES_SCALAR, precondition, ksp) ||
               reliab_solver_set_monitor(ft->solver, monitor, ksp) ||
               reliab_solver_set_inner(ft->solver, (size_t)ft->inner) ||
               reliab_solver_set_protect(ft->solver, ft->protect) ||
               reliab_solver_set_faults(ft->solver, ft->faults, (uint64_t)ft->seed);
  if (failed) PetscCall(KSPReset_FTGMRES(ksp));
  CallReliab(ksp, -failed);
  PetscFunctionReturn(0);
}

static KSPConvergedReason reason_for(const char *status) {
  if (!strcmp(status, "converged")) return KSP_CONVERGED_RTOL;
  if (!strcmp(status, "iteration-limit") || !strcmp(status, "stopped")) return KSP_CONVERGED_ITERATING;
  return KSP_DIVERGED_BREAKDOWN;
}

/* The norms of b and of the residual of x, from data that no flip has struck meanwhile. */
static PetscErrorCode measure(KSP ksp, Vec x, PetscReal *norm) {
  FTGMRES *ft = ksp->data;
  Vec r = ksp->work[FTGMRES_OUT];
  PetscBool struck;
  Mat a;
  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &a, NULL));
  do {
    PetscCall(VecCopy(ksp->vec_rhs, r));
    /* PETSc would remember the norm of a struck b, so it is taken from a copy that has none. */
    PetscCall(PetscObjectStateIncrease((PetscObject)r));
    PetscCall(VecNorm(r, NORM_2, &ft->b_norm));
    *norm = ft->b_norm;
    if (x) {
      PetscCall(KSP_MatMult(ksp, a, x, r));
      PetscCall(VecAYPX(r, -1.0, ksp->vec_rhs));
      PetscCall(VecNorm(r, NORM_2, norm));
    }
    PetscCall(FTGMRESCheckSeals(ksp, &struck));
  } while (struck && !ft->corrupted);
  PetscFunctionReturn(0);
}

static PetscErrorCode record(FTGMRES *ft, const reliab_report *report) {
  PetscFunctionBegin;
  ft->inner_steps += (PetscInt64)report->inner_iterations;
  ft->faults_injected += (PetscInt64)report->faults_injected;
  ft->faults_detected += (PetscInt64)report->faults_detected;
  ft->repairs += (PetscInt64)report->repairs;
  if (!strcmp(report->status, "corrupted")) ft->corrupted = PETSC_TRUE;
  PetscCall(PetscStrncpy(ft->explanation, report->explanation ? report->explanation : "", sizeof ft->explanation));
  PetscFunctionReturn(0);
}

/* The norm that the library aims for. What another test asks is unknown, and with no aim each inner
 * solve takes all its steps. So the KSP's tolerances serve as a first guess at it. */
static PetscReal aim(KSP ksp, PetscBool first) {
  FTGMRES *ft = ksp->data;
  PetscReal guess = PetscMax(ksp->rtol * ft->b_norm, ksp->abstol);
  if (has_default_test(ksp)) return ksp->rnorm <= ksp->ttol && may_accept_later(ksp) ? 0 : ksp->ttol;
  PetscBool counts = ksp->converged == KSPConvergedSkip || ksp->normtype == KSP_NORM_NONE;
  return first && !counts && guess < ksp->rnorm ? guess : 0;
}

/* Moves vec_sol on. It leaves no reason if the test was content with an estimate that was wrong,
 * if it wants more than the aim, or if the matrix or b had to be mended. */
static PetscErrorCode iterate(KSP ksp, PetscReal target) {
  FTGMRES *ft = ksp->data;
  const PetscScalar *b;
  PetscScalar *x;
  const reliab_report *report;
  MatNullSpace null_space;
  PetscBool struck;
  PetscFunctionBegin;
  ft->earlier_iterations = ksp->its;
  ft->failure = 0;
  ft->struck = PETSC_FALSE;
  CallReliab(ksp, reliab_solver_set_tolerances(ft->solver, 0, target));
  PetscInt last = has_default_test(ksp) && target < ksp->ttol ? least_iterations(ksp) : ksp->max_it;
  CallReliab(ksp, reliab_solver_set_outer(ft->solver, (size_t)(last - ksp->its)));
  PetscCall(VecCopy(ksp->vec_sol, ksp->work[FTGMRES_X]));
  PetscCall(VecGetArrayRead(ksp->vec_rhs, &b));
  PetscCall(VecGetArray(ksp->work[FTGMRES_X], &x));
  int code = reliab_solve_typed(ft->solver, FTGMRES_SCALAR, (size_t)ft->rows, 1, b, ksp->guess_zero && !ksp->its ? NULL : x, x);
  PetscCall(VecRestoreArray(ksp->work[FTGMRES_X], &x));
  PetscCall(VecRestoreArrayRead(ksp->vec_rhs, &b));
  PetscCall(get_null_space(ksp, &null_space));
  if (null_space) PetscCall(MatNullSpaceRemove(null_space, ksp->work[FTGMRES_X]));
  PetscCall(FTGMRESSealIterate(ksp, ksp->work[FTGMRES_X]));
  PetscCall(FTGMRESCheckSeals(ksp, &struck));
  if (ft->struck) struck = PETSC_TRUE;

  /* A callback's failure may be one rank's alone, so it is raised after all that they do together. */
  int failed = ft->failure != 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)ksp)));
  PetscCall(ft->failure);
  /* A flip may have made the library refuse the system, and then x is what it was. */
  if (failed || !struck) CallReliab(ksp, code);
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscReal norm = 0;
  if (code >= 0) {
    CallReliab(ksp, reliab_solver_report(ft->solver, &report));
    PetscCall(record(ft, report));
    norm = report->relative_residual * ft->b_norm;
    reason = reason_for(report->status);
  }
  if (struck || null_space) PetscCall(measure(ksp, ksp->work[FTGMRES_X], &norm));
  PetscCall(VecCopy(ksp->work[FTGMRES_X], ksp->vec_sol));
  FTGMRESUnseal(ft, FTGMRES_SEAL_X, FTGMRES_SEALS);

  if (struck) ksp->reason = reason = KSP_CONVERGED_ITERATING;
  if (reason > 0 && target > 0 && (!has_default_test(ksp) || may_accept_later(ksp))) reason = KSP_CONVERGED_ITERATING;
  /* The certificate is that of x before its projection. */
  if (null_space && reason > 0 && ksp->its > ft->earlier_iterations) reason = KSP_CONVERGED_ITERATING;
  if (ksp->reason < 0) ksp->rnorm = norm;
  else if (!ksp->reason || !ft->differenced) PetscCall(test(ksp, norm));
  /* No iteration can improve x, so those that the test still asks for leave it as it is. */
  while (reason && !ksp->reason && !ft->corrupted && may_accept_later(ksp)) {
    ksp->its++;
    PetscCall(announce(ksp, norm));
  }
  if (!ksp->reason) ksp->reason = reason;
  PetscFunctionReturn(0);
}

static PetscErrorCode solve(KSP ksp) {
  FTGMRES *ft = ksp->data;
  MPI_Comm comm = PetscObjectComm((PetscObject)ksp);
  PCFailedReason failed;
  PetscReal norm;
  Mat a;
  PetscFunctionBegin;
#if PETSC_VERSION_LT(3, 26, 0)
  PetscBool scaled;
  PetscCall(PCGetDiagonalScale(ksp->pc, &scaled));
  PetscCheck(!scaled, comm, PETSC_ERR_SUP, "ftgmres does not support a PC with diagonal scaling");
#endif
  PetscCall(PCGetOperators(ksp->pc, &a, NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)a, MATMFFD, &ft->differenced));

  /* The library would take a preconditioner that could not be built for one that faults spoil. */
  PetscCall(FTGMRESGetFailedReason(ksp->pc, &failed));
  int worst = failed == PC_SETUP_ERROR ? PC_FACTOR_OTHER : failed;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, comm));
  if (worst) {
    ksp->reason = KSP_DIVERGED_PC_FAILED;
    PetscCall(PCSetFailedReason(ksp->pc, (PCFailedReason)worst));
    PetscCall(FTGMRESFlagVector(ksp->vec_sol));
    PetscFunctionReturn(0);
  }

  PetscCall(measure(ksp, ksp->guess_zero ? NULL : ksp->vec_sol, &norm));
  KSPCheckNorm(ksp, norm);
  PetscCall(announce(ksp, norm));
  if (!ft->solver) PetscCall(make_solver(ksp));
  for (PetscBool first = PETSC_TRUE; !ksp->reason && !ft->corrupted && ksp->its < ksp->max_it; first = PETSC_FALSE)
    PetscCall(iterate(ksp, aim(ksp, first)));
  if (!ksp->reason) ksp->reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(0);
}

PetscErrorCode KSPSolve_FTGMRES(KSP ksp) {
  FTGMRES *ft = ksp->data;
  PetscFunctionBegin;
  ksp->its = 0;
  ksp->reason = KSP_CONVERGED_ITERATING;
  ft->inner_steps = ft->faults_injected = ft->faults_detected = ft->repairs = 0;
  ft->corrupted = PETSC_FALSE;
  *ft->explanation = 0;
  PetscCall(FTGMRESSealSystem(ksp));
  PetscErrorCode code = solve(ksp);
  FTGMRESUnseal(ft, 0, FTGMRES_SEALS);
  PetscCall(code);
  if (ft->corrupted) {
    ksp->reason = KSP_DIVERGED_BREAKDOWN;
    PetscCall(PetscStrncpy(ft->explanation, "corrupted: faults have damaged the system beyond repair", sizeof ft->explanation));
  }
  if (ksp->reason > 0) *ft->explanation = 0;
  PetscFunctionReturn(0);
}

/* The plug-in through PETSc's own interface, on any number of ranks. It links PETSc alone. */
#define _GNU_SOURCE
#include <petscsnes.h>
#include <reliab_petsc.h>

#include "../../c/examples/lose_page.h"
#include "../../c/tests/find.h"

#define CHECK(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s", #condition)

enum { N = 300 };

#if defined(PETSC_USE_COMPLEX)
#define IMAGINARY PETSC_i
#else
#define IMAGINARY 0
#endif

typedef struct {
  Mat a;
  Vec b, x;
  KSP ksp, rough;
  PetscReal b_norm;
  PetscInt calls;
  PetscScalar *target; /* of a flip, on this rank */
  PetscInt moment;
} Case;

/* A convection-diffusion matrix. With `lopsided`, rank 0 has all its rows. */
static PetscErrorCode begin(Case *c, PetscBool lopsided) {
  PetscInt first, end;
  PC pc;
  PetscInt rows = !lopsided ? PETSC_DECIDE : PetscGlobalRank ? 0 : N;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, N, N, 3, NULL, 1, NULL, &c->a));
  PetscCall(MatGetOwnershipRange(c->a, &first, &end));
  PetscCall(MatCreateVecs(c->a, &c->x, &c->b));
  for (PetscInt i = first; i < end; i++) {
    PetscInt columns[] = {i - 1, i, i + 1 < N ? i + 1 : -1};
    PetscScalar values[] = {-1.2, 2.1 + 0.02 * IMAGINARY, -0.8 + 0.01 * IMAGINARY};
    PetscCall(MatSetValues(c->a, 1, &i, 3, columns, values, INSERT_VALUES));
    PetscCall(VecSetValue(c->b, i, 1 + i % 7 + i % 3 * IMAGINARY, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(c->a, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(c->a, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(c->b));
  PetscCall(VecAssemblyEnd(c->b));
  PetscCall(VecNorm(c->b, NORM_2, &c->b_norm));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &c->ksp));
  PetscCall(KSPSetOperators(c->ksp, c->a, c->a));
  PetscCall(KSPGetPC(c->ksp, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(KSPSetType(c->ksp, "ftgmres"));
  PetscCall(KSPSetFromOptions(c->ksp));
  c->calls = 0;
  return 0;
}

static PetscErrorCode end(Case *c) {
  PetscCall(KSPDestroy(&c->ksp));
  PetscCall(MatDestroy(&c->a));
  PetscCall(VecDestroy(&c->b));
  return VecDestroy(&c->x);
}

static PetscErrorCode residual(Case *c, Vec x, PetscReal *norm) {
  Vec r;
  PetscCall(VecDuplicate(c->b, &r));
  PetscCall(MatResidual(c->a, c->b, x, r));
  PetscCall(VecNorm(r, NORM_2, norm));
  return VecDestroy(&r);
}

/* Solves, and checks the reason, the residual and the norm that PETSc reports for it. */
static PetscErrorCode expect(Case *c, KSPConvergedReason wanted, PetscReal bound, PetscInt *iterations) {
  KSPConvergedReason reason;
  PetscReal norm, reported;
  PetscCall(KSPSolve(c->ksp, c->b, c->x));
  PetscCall(KSPGetConvergedReason(c->ksp, &reason));
  PetscCall(KSPGetIterationNumber(c->ksp, iterations));
  PetscCall(KSPGetResidualNorm(c->ksp, &reported));
  PetscCall(residual(c, c->x, &norm));
  PetscCheck(reason == wanted, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s", KSPConvergedReasons[reason]);
  CHECK(norm <= bound && PetscAbs(norm - reported) <= 1e-12 * c->b_norm);
  return 0;
}

static PetscErrorCode tolerances(Case *c) {
  PetscInt loose, tight, its;
  PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &loose));
  PetscCall(KSPSetTolerances(c->ksp, 0, 1e-9, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(expect(c, KSP_CONVERGED_ATOL, 1e-9, &tight));
  PetscCall(KSPSetInitialGuessNonzero(c->ksp, PETSC_TRUE));
  PetscCall(expect(c, KSP_CONVERGED_ATOL, 1e-9, &its));
  CHECK(its == 0 && loose < tight);
  PetscCall(VecScale(c->x, 1 + 1e-8));
  PetscCall(expect(c, KSP_CONVERGED_ATOL, 1e-9, &its));
  CHECK(0 < its && its < tight);

  PetscCall(KSPSetInitialGuessNonzero(c->ksp, PETSC_FALSE));
  PetscCall(KSPSetTolerances(c->ksp, 1e-30, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(expect(c, KSP_DIVERGED_BREAKDOWN, 1e-10, &its));
  for (PetscInt limit = 0; limit <= 3; limit += 3) {
    PetscCall(KSPSetTolerances(c->ksp, 1e-12, 0, PETSC_DEFAULT, limit));
    PetscCall(expect(c, KSP_DIVERGED_ITS, c->b_norm * (1 + 1e-14), &its));
    CHECK(its == limit);
  }
  PetscCall(KSPSetNormType(c->ksp, KSP_NORM_NONE));
  PetscCall(KSPSetConvergenceTest(c->ksp, KSPConvergedSkip, NULL, NULL));
  return expect(c, KSP_CONVERGED_ITS, c->b_norm * (1 + 1e-14), &its);
}

static PetscErrorCode after_200(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context) {
  (void)ksp, (void)norm, (void)context;
  *reason = iteration >= 200 ? KSP_CONVERGED_ITS : KSP_CONVERGED_ITERATING;
  return 0;
}

/* Rounding stops the residual long before these counts. */
static PetscErrorCode a_test_that_only_counts_accepts_a_perfect_x(Case *c) {
  PetscInt its;
  PetscCall(KSPSetTolerances(c->ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 300));
  PetscCall(KSPSetConvergenceTest(c->ksp, after_200, NULL, NULL));
  PetscCall(expect(c, KSP_CONVERGED_ITS, 1e-10, &its));
  CHECK(its == 200);
  PetscCall(KSPSetConvergenceTest(c->ksp, KSPConvergedSkip, NULL, NULL));
  for (int guess = 0; guess < 2; guess++) {
    PetscCall(KSPSetInitialGuessNonzero(c->ksp, guess));
    PetscCall(expect(c, KSP_CONVERGED_ITS, 1e-10, &its));
    CHECK(its == 300);
  }
  PetscCall(VecSet(c->b, 0));
  PetscCall(VecSet(c->x, 0));
  return expect(c, KSP_CONVERGED_ITS, 0, &its);
}

static PetscErrorCode it_smooths_for_an_outer_multigrid(Case *c) {
  const char *options = "-mg_ksp_type fgmres -mg_pc_type mg -mg_pc_mg_levels 1 -mg_mg_levels_ksp_type ftgmres "
                        "-mg_mg_levels_pc_type bjacobi -mg_mg_levels_ksp_max_it 60 "
                        "-mg_mg_levels_ksp_convergence_test skip -mg_mg_levels_ksp_norm_type none";
  PetscInt its;
  PC pc;
  KSP smoother;
  KSPConvergedReason reason;
  PetscBool ours;
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(KSPSetOptionsPrefix(c->ksp, "mg_"));
  PetscCall(KSPSetFromOptions(c->ksp));
  PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-10, &its));
  PetscCall(KSPGetPC(c->ksp, &pc));
  PetscCall(PCMGGetSmoother(pc, 0, &smoother));
  PetscCall(PetscObjectTypeCompare((PetscObject)smoother, KSPFTGMRES, &ours));
  PetscCall(KSPGetConvergedReason(smoother, &reason));
  CHECK(ours && reason == KSP_CONVERGED_ITS);
  return 0;
}

/* `option` keeps the default test from accepting before its value plus `more` iterations. */
static PetscErrorCode expect_at_least(Case *c, const char *option, PetscInt more) {
  const PetscInt further[] = {-1, 2, 300};
  PetscInt usual, its;
  char value[16];
  PetscCall(KSPSetInitialGuessNonzero(c->ksp, PETSC_FALSE));
  PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &usual));
  /* The last first guess meets the tolerance already. */
  for (int k = 0; k < 4; k++) {
    PetscInt least = k < 3 ? usual + further[k] : 2;
    PetscCall(PetscSNPrintf(value, sizeof value, "%" PetscInt_FMT, least - more));
    PetscCall(PetscOptionsSetValue(NULL, option, value));
    PetscCall(KSPSetFromOptions(c->ksp));
    PetscCall(KSPSetInitialGuessNonzero(c->ksp, k == 3));
    PetscCall(expect(c, KSP_CONVERGED_RTOL, (k < 2 ? 1e-5 : 1e-12) * c->b_norm, &its));
    CHECK(its == (k ? least : usual));
  }
  return PetscOptionsClearValue(NULL, option);
}

static PetscErrorCode no_convergence_before_the_norm_is_checked(Case *c) { return expect_at_least(c, "-ksp_check_norm_iteration", 1); }

#if PETSC_VERSION_GE(3, 20, 0)
static PetscErrorCode no_convergence_before_the_least_iterations(Case *c) { return expect_at_least(c, "-ksp_min_it", 0); }
#endif

static PetscErrorCode watch(KSP ksp, PetscInt iteration, PetscReal estimate, void *context) {
  Case *c = context;
  Vec x;
  PetscReal norm;
  CHECK(iteration == c->calls++);
  PetscCall(KSPBuildSolution(ksp, NULL, &x));
  PetscCall(residual(c, x, &norm));
  CHECK(PetscAbs(norm - estimate) <= 1e-8 * c->b_norm);
  return 0;
}

/* Its first answer of "converged" is not repeated for the recomputed residual. */
static PetscErrorCode fickle(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *asked) {
  (void)ksp, (void)iteration;
  int count = norm < 1e-2 ? ++*(int *)asked : 0;
  *reason = count == 1 || (count > 2 && norm < 1e-4) ? KSP_CONVERGED_HAPPY_BREAKDOWN : KSP_CONVERGED_ITERATING;
  return 0;
}

static PetscErrorCode monitors_and_tests(Case *c) {
  PetscInt its, length;
  int asked = 0;
  PetscCall(KSPMonitorSet(c->ksp, watch, c, NULL));
  PetscCall(KSPSetResidualHistory(c->ksp, NULL, PETSC_DECIDE, PETSC_TRUE));
  PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &its));
  PetscCall(KSPGetResidualHistory(c->ksp, NULL, &length));
  CHECK(its > 1 && c->calls == its + 1 && length == its + 1);
  c->calls = 0;
  PetscCall(KSPSetConvergenceTest(c->ksp, fickle, &asked, NULL));
  return expect(c, KSP_CONVERGED_HAPPY_BREAKDOWN, 1e-4, &its);
}

static PetscErrorCode changing_systems(Case *c) {
  PetscInt its;
  PetscReal norm;
  KSPConvergedReason reason;
  PetscCall(KSPSolveTranspose(c->ksp, c->b, c->x));
  PetscCall(MatTranspose(c->a, MAT_INPLACE_MATRIX, &c->a));
  PetscCall(residual(c, c->x, &norm));
  CHECK(norm <= 1e-5 * c->b_norm);
  PetscCall(MatShift(c->a, 1));
  PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &its));
  PetscCall(VecSet(c->b, 0));
  PetscCall(expect(c, KSP_CONVERGED_ATOL, 0, &its));
  PetscCall(VecSet(c->b, INFINITY));
  PetscCall(KSPSolve(c->ksp, c->b, c->x));
  PetscCall(KSPGetConvergedReason(c->ksp, &reason));
  CHECK(reason == KSP_DIVERGED_NANORINF);
  return 0;
}

static PetscErrorCode precondition_with(Case *c, PetscErrorCode (*apply)(PC, Vec, Vec)) {
  PC pc;
  PetscCall(KSPGetPC(c->ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, c));
  return PCShellSetApply(pc, apply);
}

static PetscErrorCode spoil_on_rank_0(PC pc, Vec in, Vec out) {
  Case *c;
  PetscScalar *entries;
  PetscCall(PCShellGetContext(pc, &c));
  PetscCall(VecCopy(in, out));
  PetscCall(VecGetArray(out, &entries));
  if (++c->calls % 7 == 0 && !PetscGlobalRank) entries[0] = NAN;
  return VecRestoreArray(out, &entries);
}

static PetscErrorCode a_preconditioner_that_gives_nan_stops_only_fgmres(Case *c) {
  PetscInt its;
  KSPConvergedReason reason;
  PetscCall(precondition_with(c, spoil_on_rank_0));
  PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &its));
  PetscCall(KSPSetType(c->ksp, KSPFGMRES));
  PetscCall(KSPSolve(c->ksp, c->b, c->x));
  PetscCall(KSPGetConvergedReason(c->ksp, &reason));
  CHECK(reason == KSP_DIVERGED_NANORINF);
  return 0;
}

static PetscErrorCode fail_on_rank_0(PC pc, Vec in, Vec out) {
  Case *c;
  PetscCall(PCShellGetContext(pc, &c));
  return !PetscGlobalRank && ++c->calls == 3 ? PETSC_ERR_USER : VecCopy(in, out);
}

static PetscErrorCode an_error_on_one_rank_reaches_all(Case *c) {
  PetscCall(precondition_with(c, fail_on_rank_0));
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  PetscErrorCode code = KSPSolve(c->ksp, c->b, c->x);
  PetscCall(PetscPopErrorHandler());
  CHECK(code == (PetscGlobalRank ? PETSC_ERR_LIB : PETSC_ERR_USER));
  return 0;
}

/* PCBJACOBI and PCKSP do this when a solve of their own has met a NaN. */
static PetscErrorCode fail_once(PC pc, Vec in, Vec out) {
  Case *c;
  PetscCall(PCShellGetContext(pc, &c));
  if (++c->calls != 3) return VecCopy(in, out);
  PetscCall(PCSetFailedReason(pc, PC_SUBPC_ERROR));
  return VecSet(out, INFINITY);
}

static PetscErrorCode a_failed_application_does_not_end_the_next_solve(Case *c) {
  PetscInt its;
  PetscCall(precondition_with(c, fail_once));
  for (int k = 0; k < 2; k++) PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &its));
  CHECK(c->calls > 3);
  return 0;
}

static PetscErrorCode solve_roughly(PC pc, Vec in, Vec out) {
  Case *c;
  PetscCall(PCShellGetContext(pc, &c));
  c->calls++;
  return KSPSolve(c->rough, in, out);
}

static PetscErrorCode small_enough(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *c) {
  PetscReal rtol;
  (void)iteration;
  PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, NULL));
  *reason = norm <= rtol * ((Case *)c)->b_norm ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
  return 0;
}

static PetscErrorCode a_varying_preconditioner_is_applied_about_as_often_as_by_fgmres(Case *c) {
  const KSPType outer[] = {KSPFGMRES, KSPFTGMRES};
  const struct {
    KSPType method;
    PetscReal roughness, rtol;
    PetscBool own_test;
  } trials[] = {{KSPGMRES, 0.5, 1e-5, PETSC_FALSE}, {KSPBCGS, 1e-1, 1e-8, PETSC_FALSE},
                {KSPGMRES, 1e-2, 1e-12, PETSC_FALSE}, {KSPBCGS, 1e-2, 1e-5, PETSC_TRUE}};
  PetscInt calls[2];
  PetscReal norm;
  PC pc;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &c->rough));
  PetscCall(KSPSetOperators(c->rough, c->a, c->a));
  PetscCall(KSPGetPC(c->rough, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(precondition_with(c, solve_roughly));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(trials); k++) {
    PetscCall(KSPSetType(c->rough, trials[k].method));
    PetscCall(KSPSetTolerances(c->rough, trials[k].roughness, 0, PETSC_DEFAULT, 40));
    PetscCall(KSPSetTolerances(c->ksp, trials[k].rtol, 0, PETSC_DEFAULT, PETSC_DEFAULT));
    if (trials[k].own_test) PetscCall(KSPSetConvergenceTest(c->ksp, small_enough, c, NULL));
    for (int ours = 0; ours < 2; ours++) {
      PetscCall(KSPSetType(c->ksp, outer[ours]));
      c->calls = 0;
      PetscCall(KSPSolve(c->ksp, c->b, c->x));
      calls[ours] = c->calls;
    }
    PetscCall(residual(c, c->x, &norm));
    PetscCall(PetscInfo(NULL, "applications: fgmres %" PetscInt_FMT ", ftgmres %" PetscInt_FMT "\n", calls[0], calls[1]));
    CHECK(norm <= trials[k].rtol * c->b_norm && 2 * calls[1] <= 3 * calls[0]);
  }
  return KSPDestroy(&c->rough);
}

static PetscErrorCode setters(Case *c) {
  PetscInt ten, two, struck;
  PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &ten));
  PetscCall(KSPFTGMRESSetInner(c->ksp, 2));
  PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &two));
  PetscCall(KSPFTGMRESSetFaults(c->ksp, "pattern:100", 1));
  PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &struck));
  CHECK(ten < two && two < struck);
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  CHECK(KSPFTGMRESSetInner(c->ksp, 0) && KSPFTGMRESSetFaults(c->ksp, "flops:1", 0));
  PetscCall(PetscPopErrorHandler());
  PetscCall(KSPSetType(c->ksp, KSPFGMRES));
  return KSPFTGMRESSetInner(c->ksp, 0);
}

/* A Laplacian with Neumann ends, whose uneven diagonal has Jacobi lead x into the null space. */
static PetscErrorCode a_null_space_is_projected_out(Case *c) {
  PetscInt first, end, its;
  PetscScalar sum;
  PetscReal norm;
  MatNullSpace constants;
  PetscCall(MatGetOwnershipRange(c->a, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscInt columns[] = {i - 1, i, i + 1 < N ? i + 1 : -1};
    PetscScalar left = i, right = i + 1 < N ? i + 1 : 0, values[] = {-left, left + right, -right};
    PetscCall(MatSetValues(c->a, 1, &i, 3, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(c->a, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(c->a, MAT_FINAL_ASSEMBLY));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatNullSpaceRemove(constants, c->b));
  PetscCall(VecNorm(c->b, NORM_2, &c->b_norm));
  for (int attached = 0; attached < 2; attached++) {
    if (attached) PetscCall(MatSetNullSpace(c->a, constants));
    PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &its));
    PetscCall(VecSum(c->x, &sum));
    PetscCall(VecNorm(c->x, NORM_1, &norm));
    CHECK((PetscAbsScalar(sum) < 1e-12 * norm) == attached);
  }
  return MatNullSpaceDestroy(&constants);
}

/* F(u) = A u + u^3 - b. */
static PetscErrorCode function(SNES snes, Vec u, Vec f, void *context) {
  Case *c = context;
  (void)snes;
  PetscCall(VecPointwiseMult(f, u, u));
  PetscCall(VecPointwiseMult(f, f, u));
  PetscCall(MatMultAdd(c->a, u, f, f));
  return VecAXPY(f, -1, c->b);
}

/* The linear part alone serves for the preconditioner. */
static PetscErrorCode jacobian(SNES snes, Vec u, Mat differenced, Mat linear, void *context) {
  (void)snes, (void)u, (void)linear, (void)context;
  PetscCall(MatAssemblyBegin(differenced, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(differenced, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode newton_with_differenced_products(Case *c) {
  const char *faults[] = {"none", "flips:0.5"};
  SNES snes;
  SNESConvergedReason reason;
  Vec f;
  PetscReal norm;
  PetscCall(VecDuplicate(c->b, &f));
  PetscCall(PetscOptionsSetValue(NULL, "-snes_mf_operator", NULL));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetKSP(snes, c->ksp));
  PetscCall(SNESSetFunction(snes, f, function, c));
  PetscCall(SNESSetJacobian(snes, c->a, c->a, jacobian, c));
  PetscCall(SNESSetFromOptions(snes));
  for (int k = 0; k < 4; k++) {
    PetscCall(KSPSetTolerances(c->ksp, k < 2 ? 1e-5 : 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(KSPFTGMRESSetFaults(c->ksp, faults[k % 2], 0));
    PetscCall(VecSet(c->x, 0));
    PetscCall(SNESSolve(snes, NULL, c->x));
    PetscCall(SNESGetConvergedReason(snes, &reason));
    PetscCall(function(snes, c->x, f, c));
    PetscCall(VecNorm(f, NORM_2, &norm));
    CHECK(reason > 0 && norm <= 1e-8 * c->b_norm);
  }
  PetscCall(SNESDestroy(&snes));
  return VecDestroy(&f);
}

/* Strikes behind PETSc's back, on rank 0: one bit. */
static PetscErrorCode strike(PC pc, Vec in, Vec out) {
  Case *c;
  PetscCall(PCShellGetContext(pc, &c));
  if (++c->calls == c->moment && !PetscGlobalRank) ((unsigned char *)c->target)[6] ^= 4;
  return VecCopy(in, out);
}

static PetscErrorCode flips_in_the_matrix_and_in_b(Case *c) {
  PetscScalar *targets[2], *lent;
  PetscInt its;
  PetscReal norm;
  PetscBool parallel;
  KSPConvergedReason reason;
  Mat block = c->a;
  PetscCall(PetscObjectTypeCompare((PetscObject)c->a, MATMPIAIJ, &parallel));
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(c->a, &block, NULL, NULL));
  PetscCall(MatSeqAIJGetArray(block, &lent));
  targets[0] = lent;
  PetscCall(MatSeqAIJRestoreArray(block, &lent));
  PetscCall(VecGetArray(c->b, &lent));
  targets[1] = lent;
  PetscCall(VecRestoreArray(c->b, &lent));
  PetscCall(precondition_with(c, strike));
  c->moment = 0;
  PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &its));
  PetscInt last = c->calls;

  for (int k = 0; k < 6; k++) {
    c->target = targets[k % 2], c->calls = 0, c->moment = 1 + (last - 1) * (k / 2) / 2;
    PetscScalar sound = PetscGlobalRank ? 0 : *c->target;
    PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &its));
    CHECK(c->calls >= c->moment && (PetscGlobalRank || *c->target == sound));
  }

  PetscCall(KSPFTGMRESSetProtect(c->ksp, PETSC_FALSE));
  c->target = targets[0], c->calls = 0, c->moment = 1;
  PetscCall(KSPSolve(c->ksp, c->b, c->x));
  PetscCall(KSPGetConvergedReason(c->ksp, &reason));
  if (!PetscGlobalRank) ((unsigned char *)c->target)[6] ^= 4;
  PetscCall(residual(c, c->x, &norm));
  CHECK(reason > 0 && norm > 1e-4 * c->b_norm);
  return 0;
}

static PetscErrorCode shift(KSP ksp, PetscInt iteration, PetscReal norm, void *context) {
  (void)ksp, (void)norm;
  return iteration == 1 ? MatShift(((Case *)context)->a, 0.5) : 0;
}

static PetscErrorCode a_change_through_petsc_is_not_undone(Case *c) {
  PetscInt its;
  PetscScalar before, after;
  PetscCall(MatGetTrace(c->a, &before));
  PetscCall(KSPMonitorSet(c->ksp, shift, c, NULL));
  PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &its));
  PetscCall(MatGetTrace(c->a, &after));
  CHECK(PetscAbsScalar(after - before - 0.5 * N) < 1e-10);
  return 0;
}

/* The argument is a copy of a vector of the inner basis. */
static PetscErrorCode lose_the_basis(PC pc, Vec in, Vec out) {
  Case *c;
  const PetscScalar *entries;
  char *places[MOST_PLACES];
  PetscCall(PCShellGetContext(pc, &c));
  PetscCall(VecGetArrayRead(in, &entries));
  if (++c->calls == 3) CHECK(find((const double *)entries, places) == 1 && !use_lost_page(places[0]));
  PetscCall(VecRestoreArrayRead(in, &entries));
  return VecCopy(in, out);
}

static PetscErrorCode a_lost_page_needs_the_handler(Case *c) {
  PetscInt its;
  /* The basis is found by its entries, which must not repeat as those of the usual b do. */
  PetscCall(VecSetRandom(c->b, NULL));
  PetscCall(VecNorm(c->b, NORM_2, &c->b_norm));
  PetscCall(precondition_with(c, lose_the_basis));
  PetscCall(expect(c, KSP_CONVERGED_RTOL, 1e-5 * c->b_norm, &its));
  CHECK(c->calls > 3);
  return 0;
}

int main(int argc, char **argv) {
  PetscErrorCode (*const tests[])(Case *) = {tolerances, monitors_and_tests, changing_systems,
                                             a_test_that_only_counts_accepts_a_perfect_x,
                                             it_smooths_for_an_outer_multigrid,
                                             no_convergence_before_the_norm_is_checked,
#if PETSC_VERSION_GE(3, 20, 0)
                                             no_convergence_before_the_least_iterations,
#endif
                                             a_preconditioner_that_gives_nan_stops_only_fgmres,
                                             an_error_on_one_rank_reaches_all,
                                             a_failed_application_does_not_end_the_next_solve,
                                             a_varying_preconditioner_is_applied_about_as_often_as_by_fgmres,
                                             setters, a_null_space_is_projected_out,
                                             newton_with_differenced_products,
                                             flips_in_the_matrix_and_in_b,
                                             a_change_through_petsc_is_not_undone};
  Case c;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsSetValue(NULL, "-ksp_ftgmres_inner", "10"));
  PetscBool lose = PETSC_FALSE;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-lose_page", &lose, NULL));
  if (lose) {
    PetscCall(begin(&c, PETSC_FALSE));
    PetscCall(a_lost_page_needs_the_handler(&c));
    PetscCall(end(&c));
  }
  for (size_t k = 0; !lose && k < 2 * PETSC_STATIC_ARRAY_LENGTH(tests); k++) {
    PetscCall(begin(&c, k % 2));
    PetscCall(tests[k / 2](&c));
    PetscCall(end(&c));
  }
  return PetscFinalize();
}

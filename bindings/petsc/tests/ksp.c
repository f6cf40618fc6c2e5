/* The plug-in through PETSc's own interface, on any number of ranks. It links PETSc alone. */
#include <petscksp.h>

#define CHECK(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s", #condition)

enum { N = 300 };

typedef struct {
  Mat a;
  Vec b, x;
  KSP ksp;
  PetscReal b_norm;
  PetscInt calls;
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
    PetscScalar values[] = {-1.2, 2.1, -0.8};
    PetscCall(MatSetValues(c->a, 1, &i, 3, columns, values, INSERT_VALUES));
    PetscCall(VecSetValue(c->b, i, 1 + i % 7, INSERT_VALUES));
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
  *reason = count == 1 || (count > 2 && norm < 1e-4) ? KSP_CONVERGED_ATOL_NORMAL : KSP_CONVERGED_ITERATING;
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
  return expect(c, KSP_CONVERGED_ATOL_NORMAL, 1e-4, &its);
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
  PetscCall(VecSetInf(c->b));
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

int main(int argc, char **argv) {
  PetscErrorCode (*const tests[])(Case *) = {tolerances, monitors_and_tests, changing_systems,
                                             a_preconditioner_that_gives_nan_stops_only_fgmres,
                                             an_error_on_one_rank_reaches_all};
  Case c;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsSetValue(NULL, "-ksp_ftgmres_inner", "10"));
  for (size_t k = 0; k < 2 * PETSC_STATIC_ARRAY_LENGTH(tests); k++) {
    PetscCall(begin(&c, k % 2));
    PetscCall(tests[k / 2](&c));
    PetscCall(end(&c));
  }
  return PetscFinalize();
}

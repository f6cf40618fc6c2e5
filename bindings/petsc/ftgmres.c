/* The KSP type "ftgmres": its registration, its options and its life. */
#include "ftgmres.h"

PetscErrorCode KSPReset_FTGMRES(KSP ksp) {
  FTGMRES *ft = ksp->data;
  PetscFunctionBegin;
  reliab_solver_free(ft->solver);
  ft->solver = NULL;
  PetscFunctionReturn(0);
}

static PetscErrorCode KSPDestroy_FTGMRES(KSP ksp) {
  PetscFunctionBegin;
  PetscCall(KSPReset_FTGMRES(ksp));
  PetscCall(KSPDestroyDefault(ksp));
  PetscFunctionReturn(0);
}

static PetscErrorCode KSPSetUp_FTGMRES(KSP ksp) {
  PetscFunctionBegin;
  PetscCall(KSPReset_FTGMRES(ksp));
  PetscCall(KSPSetWorkVecs(ksp, FTGMRES_VECTORS));
  PetscFunctionReturn(0);
}

static PetscErrorCode KSPSetFromOptions_FTGMRES(KSP ksp, PetscOptionItems *PetscOptionsObject) {
  FTGMRES *ft = ksp->data;
  char faults[sizeof ft->faults];
  PetscBool given;
  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "KSP FT-GMRES options");
  PetscCall(PetscOptionsInt("-ksp_ftgmres_inner", "Most GMRES steps in an inner solve", NULL, ft->inner, &ft->inner, NULL));
  PetscCall(PetscOptionsString("-ksp_ftgmres_faults", "Faults to inject, such as flips:0.1", NULL, ft->faults, faults, sizeof faults, &given));
  PetscCall(PetscOptionsInt("-ksp_ftgmres_seed", "Seed of the faults", NULL, ft->seed, &ft->seed, NULL));
  PetscOptionsHeadEnd();
  if (given) PetscCall(PetscStrncpy(ft->faults, faults, sizeof faults));
  PetscCheck(ft->inner > 0, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE, "-ksp_ftgmres_inner must be at least 1");
  PetscCall(KSPReset_FTGMRES(ksp));
  PetscFunctionReturn(0);
}

static PetscErrorCode KSPView_FTGMRES(KSP ksp, PetscViewer viewer) {
  FTGMRES *ft = ksp->data;
  PetscBool ascii;
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(0);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  reliab %s, inner=%" PetscInt_FMT ", faults=%s, seed=%" PetscInt_FMT "\n", reliab_version(), ft->inner, ft->faults, ft->seed));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  last solve: %" PetscInt64_FMT " inner steps, %" PetscInt64_FMT " faults injected, %" PetscInt64_FMT " detected\n", ft->inner_steps, ft->faults_injected, ft->faults_detected));
  PetscFunctionReturn(0);
}

static PetscErrorCode KSPCreate_FTGMRES(KSP ksp) {
  FTGMRES *ft;
  PetscFunctionBegin;
  PetscCall(PetscNew(&ft));
  ft->inner = 50;
  PetscCall(PetscStrncpy(ft->faults, "none", sizeof ft->faults));
  ksp->data = ft;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_RIGHT, 1));
  ksp->ops->setup = KSPSetUp_FTGMRES;
  ksp->ops->setfromoptions = KSPSetFromOptions_FTGMRES;
  ksp->ops->solve = KSPSolve_FTGMRES;
  ksp->ops->buildsolution = KSPBuildSolution_FTGMRES;
  ksp->ops->buildresidual = KSPBuildResidualDefault;
  ksp->ops->view = KSPView_FTGMRES;
  ksp->ops->reset = KSPReset_FTGMRES;
  ksp->ops->destroy = KSPDestroy_FTGMRES;
  PetscFunctionReturn(0);
}

/* PETSc calls this when it loads libreliab_petsc.so. */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_reliab_petsc(void) {
  PetscFunctionBegin;
  /* Ranks fill the cores already. This fails if the program has chosen, and then that holds. */
  if (!getenv("RAYON_NUM_THREADS")) (void)reliab_set_threads(1);
  PetscCall(KSPRegister("ftgmres", KSPCreate_FTGMRES));
  PetscFunctionReturn(0);
}

/* What the two halves of the plug-in share. */
#ifndef RELIAB_FTGMRES_H
#define RELIAB_FTGMRES_H

#include <petsc/private/kspimpl.h>
#include <reliab.h>

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "the plug-in needs a PETSc whose scalars are real doubles"
#endif

/* The work vectors: an operator's argument and its result, and the iterate. */
enum { FTGMRES_IN, FTGMRES_OUT, FTGMRES_X, FTGMRES_VECTORS };

typedef struct {
  PetscInt inner, seed;
  char faults[PETSC_MAX_PATH_LEN];

  reliab_solver *solver;
  PetscInt rows; /* on this rank */
  PetscReal b_norm;
  PetscInt earlier_iterations; /* of this KSPSolve, before the running reliab_solve */
  const PetscScalar *iterate;  /* while a monitor or a convergence test runs */
  PetscErrorCode failure;      /* the first in a callback */

  /* Of the last KSPSolve. */
  PetscInt64 inner_steps, faults_injected, faults_detected;
} FTGMRES;

/* Raises the library's error as PETSc's. */
#define CallReliab(ksp, ...)                                                                       \
  PetscCheck((__VA_ARGS__) >= 0, PetscObjectComm((PetscObject)(ksp)), PETSC_ERR_LIB, "reliab: %s", \
             reliab_last_error())

PETSC_INTERN PetscErrorCode KSPReset_FTGMRES(KSP ksp);
PETSC_INTERN PetscErrorCode KSPSolve_FTGMRES(KSP ksp);
PETSC_INTERN PetscErrorCode KSPBuildSolution_FTGMRES(KSP ksp, Vec given, Vec *result);

#endif

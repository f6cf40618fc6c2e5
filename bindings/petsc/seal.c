/* Checksums and parity on PETSc's own arrays, for the length of a solve. */
#include "ftgmres.h"

/* A rank that cannot seal goes on until the next check, where all fail together. */
static void seal(FTGMRES *ft, int slot, const void *data, PetscInt count, size_t size) {
  reliab_seal_free(ft->seals[slot]);
  if (reliab_seal_new((void *)data, (size_t)count * size, &ft->seals[slot])) ft->unsealed = PETSC_TRUE;
}

/* Other types may lend a copy of their entries, or keep them on a device. */
static PetscErrorCode seal_vector(FTGMRES *ft, int slot, Vec v) {
  const PetscScalar *entries;
  PetscInt rows;
  PetscBool plain;
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)v, &plain, VECSEQ, VECMPI, ""));
  if (!plain) PetscFunctionReturn(0);
  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetArrayRead(v, &entries));
  seal(ft, slot, entries, rows, sizeof *entries);
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscFunctionReturn(0);
}

/* Asked for in this way, the arrays of a SeqAIJ matrix are its own and stay where they are. */
static PetscErrorCode seal_block(FTGMRES *ft, int slot, Mat block) {
  const PetscInt *offsets, *indices;
  const PetscScalar *values;
  PetscInt rows;
  PetscBool done;
  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &rows, &offsets, &indices, &done));
  if (!done) PetscFunctionReturn(0);
  PetscCall(MatSeqAIJGetArrayRead(block, &values));
  seal(ft, slot, offsets, rows + 1, sizeof *offsets);
  seal(ft, slot + 1, indices, offsets[rows], sizeof *indices);
  seal(ft, slot + 2, values, offsets[rows], sizeof *values);
  PetscCall(MatSeqAIJRestoreArrayRead(block, &values));
  PetscCall(MatRestoreRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &rows, &offsets, &indices, &done));
  PetscFunctionReturn(0);
}

PetscErrorCode FTGMRESSealSystem(KSP ksp) {
  FTGMRES *ft = ksp->data;
  PetscBool sequential, parallel;
  Mat a, diagonal, coupling;
  PetscFunctionBegin;
  FTGMRESUnseal(ft, 0, FTGMRES_SEALS);
  ft->unsealed = PETSC_FALSE;
  if (!ft->protect) PetscFunctionReturn(0);
  PetscCall(seal_vector(ft, FTGMRES_SEAL_B, ksp->vec_rhs));
  PetscCall(PCGetOperators(ksp->pc, &a, NULL));
  PetscCall(PetscObjectGetId((PetscObject)a, &ft->sealed_id));
  PetscCall(PetscObjectStateGet((PetscObject)a, &ft->sealed_state));
  PetscCall(PetscObjectTypeCompare((PetscObject)a, MATSEQAIJ, &sequential));
  PetscCall(PetscObjectTypeCompare((PetscObject)a, MATMPIAIJ, &parallel));
  if (sequential) PetscCall(seal_block(ft, FTGMRES_SEAL_DIAGONAL, a));
  if (parallel) {
    PetscCall(MatMPIAIJGetSeqAIJ(a, &diagonal, &coupling, NULL));
    PetscCall(seal_block(ft, FTGMRES_SEAL_DIAGONAL, diagonal));
    PetscCall(seal_block(ft, FTGMRES_SEAL_COUPLING, coupling));
  }
  PetscFunctionReturn(0);
}

PetscErrorCode FTGMRESSealIterate(KSP ksp, Vec x) {
  FTGMRES *ft = ksp->data;
  PetscFunctionBegin;
  if (ft->protect) PetscCall(seal_vector(ft, FTGMRES_SEAL_X, x));
  PetscFunctionReturn(0);
}

void FTGMRESUnseal(FTGMRES *ft, int first, int end) {
  for (int slot = first; slot < end; slot++) {
    reliab_seal_free(ft->seals[slot]);
    ft->seals[slot] = NULL;
  }
}

PetscErrorCode FTGMRESCheckSeals(KSP ksp, PetscBool *struck) {
  enum { MENDED, LOST, UNSEALED, COUNTS };
  FTGMRES *ft = ksp->data;
  MPI_Comm comm = PetscObjectComm((PetscObject)ksp);
  int counts[COUNTS] = {[UNSEALED] = ft->unsealed};
  PetscObjectId id;
  PetscObjectState state;
  Mat a;
  PetscFunctionBegin;
  *struck = PETSC_FALSE;
  if (!ft->protect) PetscFunctionReturn(0);
  /* What a monitor or a PC has done to the matrix through PETSc is no fault. */
  PetscCall(PCGetOperators(ksp->pc, &a, NULL));
  PetscCall(PetscObjectGetId((PetscObject)a, &id));
  PetscCall(PetscObjectStateGet((PetscObject)a, &state));
  if (id != ft->sealed_id || state != ft->sealed_state) FTGMRESUnseal(ft, FTGMRES_SEAL_DIAGONAL, FTGMRES_SEAL_B);
  for (int slot = 0; slot < FTGMRES_SEALS; slot++) {
    int code = ft->seals[slot] ? reliab_seal_check(ft->seals[slot]) : 0;
    if (code) counts[code > 0 ? MENDED : LOST]++;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, COUNTS, MPI_INT, MPI_SUM, comm));
  PetscCheck(!counts[UNSEALED], comm, PETSC_ERR_MEM, "reliab: no memory for checksums; try -ksp_ftgmres_protect 0");
  ft->repairs += counts[MENDED];
  if (counts[LOST]) ft->corrupted = PETSC_TRUE;
  *struck = counts[MENDED] || counts[LOST] ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(0);
}

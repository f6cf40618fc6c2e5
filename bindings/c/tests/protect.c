/* Bits that flip from outside: in the caller's arrays, in the library's copies and in x. */
#define _GNU_SOURCE
#include <math.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "../examples/lose_page.h"
#include "check.h"
#include "find.h"

enum { N = 20000, NONZEROS = 3 * N - 2, STRUCK = N / 2 };

static int32_t offsets[N + 1], indices[NONZEROS];
static double values[NONZEROS], b[N], x[N];

/* They depend on `salt`, so that the memory which earlier tests have freed holds none of them. */
static int salt;
static double entry(int k) { return (k % 3 ? -1 : 3) + sin(k + 0.001 * salt) / 4; }
static double rhs(int i) { return 2 + cos(i + 0.001 * salt); }

static void assemble(void) {
  salt++;
  for (int i = 0, k = 0; i < N; offsets[++i] = k) {
    b[i] = rhs(i);
    for (int j = i ? i - 1 : 0; j <= i + 1 && j < N; j++, k++) indices[k] = j, values[k] = entry(k);
  }
}

static double residual(void) {
  double r = 0, size = 0;
  for (int i = 0, k = 0; i < N; i++) {
    double row = rhs(i);
    for (int j = i ? i - 1 : 0; j <= i + 1 && j < N; j++, k++) row -= entry(k) * x[j];
    r = hypot(r, row), size = hypot(size, rhs(i));
  }
  return r / size;
}

static reliab_solver *make(void) {
  reliab_solver *solver;
  CHECK(reliab_solver_from_csr(N, NONZEROS, offsets, indices, values, &solver) == RELIAB_OK);
  return solver;
}

static const reliab_report *converge(reliab_solver *solver) {
  const reliab_report *report;
  CHECK(reliab_solve(solver, N, b, NULL, x) == RELIAB_OK && !reliab_solver_report(solver, &report));
  return report;
}

static void flip(void *number) { ((unsigned char *)number)[6] ^= 4; }

/* A trap counts the library's passes over an array: of two of its pages, the one that was not
 * touched last is kept closed. It strikes when a pass reaches the second page. */
static struct {
  char *pages[2], *target;
  size_t page_size, ruin;
  volatile int passes_left;
} trap;

static void spring(int signal, siginfo_t *info, void *context) {
  (void)signal, (void)context;
  int second = (char *)info->si_addr >= trap.pages[1];
  if ((size_t)((char *)info->si_addr - trap.pages[second]) >= trap.page_size) abort();
  mprotect(trap.pages[second], trap.page_size, PROT_READ | PROT_WRITE);
  if (!second || --trap.passes_left) mprotect(trap.pages[!second], trap.page_size, PROT_NONE);
  else if (trap.ruin) memset(trap.target, 0, trap.ruin);
  else flip(trap.target);
}

/* Strikes an early part of the array, which that pass has read or written by then. */
static void set_trap(void *array, size_t bytes, int pass, size_t ruin) {
  trap.page_size = (size_t)sysconf(_SC_PAGESIZE);
  trap.target = (char *)array + bytes / 64 * 8, trap.passes_left = pass, trap.ruin = ruin;
  for (int k = 0; k < 2; k++) trap.pages[k] = (char *)(((uintptr_t)array + bytes / 4 * (k + 2)) & -trap.page_size);
  sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = spring, .sa_flags = SA_SIGINFO}, NULL);
  mprotect(trap.pages[0], trap.page_size, PROT_NONE);
}

static int has_struck(void) {
  for (int k = 0; k < 2; k++) mprotect(trap.pages[k], trap.page_size, PROT_READ | PROT_WRITE);
  signal(SIGSEGV, SIG_DFL);
  return !trap.passes_left;
}

static int warns(const reliab_report *report, const char *text) {
  return report->warning_count == 1 && strstr(report->warnings[0], text);
}

static void a_flip_in_the_callers_array_is_mended_and_told(void *array, size_t bytes, const char *warning) {
  int told = 0;
  for (int pass = 1, struck = 1; struck; pass++) {
    assemble();
    set_trap(array, bytes, pass, 0);
    reliab_solver *solver = make();
    const reliab_report *report = converge(solver);
    struck = has_struck();
    CHECK(residual() <= 1e-8 && (pass > 1 || report->repairs > 0));
    told += warns(report, warning);
    /* Only a flip in the last pass over the array goes untold. */
    CHECK(struck || (pass > 3 && told == pass - 2));
    reliab_solver_free(solver);
  }
}

static void damage_beyond_repair_is_an_error(void) {
  reliab_solver *solver;
  assemble();
  set_trap(values, sizeof values, 1, sizeof values / 3);
  CHECK(reliab_solver_from_csr(N, NONZEROS, offsets, indices, values, &solver) == RELIAB_ERROR_CORRUPTED);
  CHECK(has_struck() && !solver && SAYS("beyond repair"));
}

static int strike_each_copy(const reliab_progress *progress, void *needle) {
  char *places[MOST_PLACES];
  if (progress->outer_iterations > 1) return 0;
  for (int copy = find(needle, places); copy--;) flip(places[copy] + copy % NEEDLE * sizeof(double));
  return 0;
}

static void flips_in_the_copies_are_harmless_only_with_protection(double *needle, int protect) {
  assemble();
  reliab_solver *solver = make();
  CHECK(!reliab_solver_set_precond(solver, "none") && !reliab_solver_set_inner(solver, 5));
  CHECK(!reliab_solver_set_monitor(solver, strike_each_copy, needle));
  CHECK(protect || !reliab_solver_set_protect(solver, 0));
  const reliab_report *report = converge(solver);
  CHECK(!report->warning_count && (residual() <= 1e-8) == protect && (!protect || report->repairs));
  reliab_solver_free(solver);
}

static void a_flip_in_x_as_it_is_written_is_undone_only_with_protection(int protect) {
  assemble();
  reliab_solver *solver = make();
  CHECK(reliab_solver_set_protect(solver, protect) == RELIAB_OK);
  set_trap(x, sizeof x, 1, 0);
  converge(solver);
  CHECK(has_struck() && (residual() <= 1e-8) == protect);
  reliab_solver_free(solver);
}

static void a_seal_mends_in_place(void) {
  reliab_seal *seal;
  assemble();
  REFUSED(reliab_seal_new(NULL, 8, &seal), "data is null");
  REFUSED(reliab_seal_check(NULL), "seal is null");
  CHECK(!reliab_seal_new(values, sizeof values, &seal) && reliab_seal_check(seal) == 0);
  flip(&values[STRUCK]);
  CHECK(reliab_seal_check(seal) == 1 && values[STRUCK] == entry(STRUCK) && reliab_seal_check(seal) == 0);
  memset(values, 0, sizeof values);
  CHECK(reliab_seal_check(seal) == RELIAB_ERROR_CORRUPTED);
  reliab_seal_free(seal);
  reliab_seal_free(NULL);
}

static void a_lost_page_is_survived_only_with_the_handler(int install) {
  int status;
  if (fork()) {
    wait(&status);
    CHECK(install ? status == 0 : WIFSIGNALED(status) && WTERMSIG(status) == SIGBUS);
    return;
  }
  char *places[MOST_PLACES];
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  CHECK(!install || reliab_install_handler() == RELIAB_OK);
  assemble();
  reliab_solver *solver = make();
  CHECK(find(&values[STRUCK], places) == 1 && !use_lost_page(places[0]));
  converge(solver);
  CHECK(residual() <= 1e-8);
  exit(0);
}

int main(void) {
  /* These fork, so they come before the library has threads. */
  for (int on = 0; on < 2; on++) a_lost_page_is_survived_only_with_the_handler(on);
  a_flip_in_the_callers_array_is_mended_and_told(values, sizeof values, "your A");
  a_flip_in_the_callers_array_is_mended_and_told(indices, sizeof indices, "your A");
  a_flip_in_the_callers_array_is_mended_and_told(b, sizeof b, "your b");
  damage_beyond_repair_is_an_error();
  for (int on = 0; on < 2; on++) {
    flips_in_the_copies_are_harmless_only_with_protection(&values[STRUCK], on);
    flips_in_the_copies_are_harmless_only_with_protection(&b[STRUCK], on);
    a_flip_in_x_as_it_is_written_is_undone_only_with_protection(on);
  }
  a_seal_mends_in_place();
  return 0;
}

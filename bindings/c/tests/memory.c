/* Failable memory, its callback and the ring. */
#define _GNU_SOURCE
#include <pthread.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "../examples/lose_page.h"
#include "check.h"

/* The paper's declarations. These would not compile if the header's differed. */
typedef void (*memfail_callback_t)(void *allocation, size_t offset, size_t len, void *arg);
void memfail_recover_init(memfail_callback_t cb, void *arg);
void *malloc_failable(size_t len);
void free_failable(void *addr);

static size_t page;

static char *ones(size_t len) {
  char *bytes = malloc_failable(len);
  CHECK(bytes && (uintptr_t)bytes % 64 == 0 && bytes[0] == 0 && bytes[len - 1] == 0);
  return memset(bytes, 1, len);
}

static void a_fault_costs_one_page_each_time(size_t len) {
  memfail_ring *ring;
  memfail_failure failure;
  CHECK(memfail_ring_new(4, &ring) == RELIAB_OK);
  memfail_recover_init(memfail_ring_push, ring);
  char *bytes = ones(len);
  for (int round = 0; round < 2; round++) {
    CHECK(memfail_ring_pop(ring, &failure) == 0 && lose_page(bytes + len / 2) == 0);
    CHECK(memfail_ring_pop(ring, &failure) == 1 && failure.allocation == bytes);
    CHECK(failure.len == (len < page ? len : page));
    for (size_t i = 0; i < len; i++) CHECK(bytes[i] == (i - failure.offset >= failure.len));
    CHECK(bytes[len / 2] == 0);
    memset(bytes, 1, len);
  }
  /* A freed ring hears nothing more, and a freed allocation is not reported. */
  memfail_ring_free(ring);
  lose_page(bytes);
  memfail_dispatch();
  CHECK(memfail_ring_new(1, &ring) == RELIAB_OK);
  memfail_recover_init(memfail_ring_push, ring);
  lose_page(bytes);
  free_failable(bytes);
  CHECK(memfail_ring_pop(ring, &failure) == 0);
  memfail_ring_free(ring);
}

static void a_fault_in_reliable_memory_is_fatal(void) {
  free_failable(ones(1));
  int status;
  pid_t child = fork();
  if (child == 0) {
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    _exit(use_lost_page(malloc(1)));
  }
  CHECK(waitpid(child, &status, 0) == child && WIFSIGNALED(status) && WTERMSIG(status) == SIGBUS);
}

enum { PUSHES = 1000, THREADS = 4 };

static void *push_many(void *ring) {
  for (size_t k = 1; k <= PUSHES; k++) memfail_ring_push(NULL, k, 1, ring);
  return NULL;
}

static void a_ring_takes_many_producers_and_owns_up_to_overflow(void) {
  memfail_ring *ring;
  memfail_failure failure;
  pthread_t threads[THREADS];
  CHECK(memfail_ring_new(THREADS * PUSHES, &ring) == RELIAB_OK);
  for (int t = 0; t < THREADS; t++) CHECK(pthread_create(&threads[t], NULL, push_many, ring) == 0);
  for (int t = 0; t < THREADS; t++) pthread_join(threads[t], NULL);
  CHECK(memfail_ring_overflowed(ring) == 0);
  memfail_ring_push(NULL, 7, 1, ring);
  CHECK(memfail_ring_overflowed(ring) == 1 && memfail_ring_overflowed(ring) == 0);
  size_t sum = 0;
  while (memfail_ring_pop(ring, &failure) > 0) sum += failure.offset;
  CHECK(sum == THREADS * PUSHES * (PUSHES + 1) / 2);
  REFUSED(memfail_ring_pop(ring, NULL), "failure is null");
  memfail_ring_free(ring);
}

static void bad_arguments_are_named(void) {
  memfail_ring *ring;
  memfail_failure failure;
  CHECK(!malloc_failable(SIZE_MAX) && SAYS("cannot allocate"));
  void *empty = malloc_failable(0);
  CHECK(empty);
  free_failable(empty);
  free_failable(NULL);
  CHECK(SAYS("cannot allocate"));
  free_failable(empty);
  CHECK(SAYS("not a live result"));
  REFUSED(memfail_ring_new(0, &ring), "capacity");
  REFUSED(memfail_ring_new(SIZE_MAX, &ring), "capacity");
  CHECK(!ring);
  REFUSED(memfail_ring_new(1, NULL), "ring is null");
  REFUSED(memfail_ring_pop(NULL, &failure), "ring is null");
  REFUSED(memfail_ring_overflowed(NULL), "ring is null");
  memfail_ring_push(NULL, 0, 0, NULL);
  memfail_ring_free(NULL);
}

int main(void) {
  page = (size_t)sysconf(_SC_PAGESIZE);
  a_fault_costs_one_page_each_time(100);
  a_fault_costs_one_page_each_time(20 * page);
  a_fault_costs_one_page_each_time(3 << 20);
  a_fault_in_reliable_memory_is_fatal();
  a_ring_takes_many_producers_and_owns_up_to_overflow();
  bad_arguments_are_named();
  return 0;
}

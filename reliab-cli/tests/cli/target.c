/* The programs that the tests of `reliab strike` flip bits in. The first argument chooses one. */
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { WORDS = 1 << 17, PASSES = 40, PAGE = 4096, NAP_MICROSECONDS = 10000 };
static volatile uint64_t table[3][WORDS];

/* Sums a table many times: its one copy, or the majority of three. */
static int sum(int copies) {
  uint64_t total = 0;
  for (int copy = 0; copy < copies; copy++)
    for (int i = 0; i < WORDS; i++) table[copy][i] = i;
  for (int pass = 0; pass < PASSES; pass++)
    for (int i = 0; i < WORDS; i++) {
      uint64_t word = table[0][i];
      if (copies == 3) word = (word & table[1][i]) | (table[2][i] & (word | table[1][i]));
      total = (total << 1 | total >> 63) + word;
    }
  return printf("%llx\n", (unsigned long long)total) < 0;
}

/* Prints each bit that is set, and counts them. */
static int list_bits(volatile unsigned char *bytes, size_t size) {
  int found = 0;
  for (size_t i = 0; i < size; i++)
    for (int bit = 0; bytes[i] >> bit; bit++)
      if (bytes[i] >> bit & 1) found += fprintf(stderr, " %p:%d", (void *)&bytes[i], bit) > 0;
  return found;
}

static void expose_zeros(volatile unsigned char *bytes, size_t size) {
  for (size_t i = 0; i < size; i++) bytes[i] = 0;
  raise(SIGWINCH);
  usleep(NAP_MICROSECONDS);
  raise(SIGWINCH);
}

static int watch(volatile unsigned char *bytes, size_t size) {
  expose_zeros(bytes, size);
  return list_bits(bytes, size);
}

static void *clear_table(void *unused) {
  for (int i = 0; i < WORDS; i++) table[0][i] = 0;
  return unused;
}

/* Writes the exposed zeros again, from a thread that is younger than the fault. */
static int watch_rewritten(void) {
  pthread_t thread;
  expose_zeros((volatile unsigned char *)table, sizeof table[0]);
  pthread_create(&thread, NULL, clear_table, NULL);
  pthread_join(thread, NULL);
  return list_bits((volatile unsigned char *)table, sizeof table[0]);
}

/* Prints the number of exposed bytes that have changed, and the distance from the first to the last. */
static int watch_bytes(void) {
  volatile unsigned char *bytes = (volatile unsigned char *)table;
  int count = 0, first = 0, last = 0;
  expose_zeros(bytes, sizeof table[0]);
  for (int i = 0; i < (int)sizeof table[0]; i++)
    if (bytes[i]) first = count++ ? first : i, last = i;
  return count && fprintf(stderr, "%d over %d", count, last - first) > 0;
}

static int watch_table(void) { return watch((volatile unsigned char *)table, 1 << 20); }

/* A few resident pages in a gigabyte. */
static int watch_sparse(void) {
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  unsigned char *vast = mmap(NULL, 1 << 30, PROT_READ | PROT_WRITE, flags, -1, 0);
  madvise(vast, 1 << 30, MADV_NOHUGEPAGE);
  return watch(vast + (1 << 29), 64 * PAGE);
}

static void *watch_and_exit(void *unused) { exit(watch_table() + (unused != NULL)); }

static void *spin(void *unused) {
  for (volatile int turns = 0;; turns = 1 - turns) {}
  return unused;
}

#ifdef __x86_64__
#define EACH(numbers, line) ".irp n," numbers "\n" line "\n.endr\n"
#define EIGHT "0,1,2,3,4,5,6,7"
#define SIXTEEN EIGHT ",8,9,10,11,12,13,14,15"
#define ALL SIXTEEN ",16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31"
#define SPIN "mov $30000000, %%ecx\n1: dec %%ecx\njnz 1b\n"

/* Spins with zeros in the vector registers, and prints the number and the bit of any that is set. */
static int watch_vectors(void) {
  static unsigned char saved[40][64];
  if (__builtin_cpu_supports("avx512bw"))
    __asm__ volatile("vzeroall\n" EACH(ALL, "vpxord %%xmm\\n, %%xmm\\n, %%xmm\\n")
                     EACH(EIGHT, "kxorq %%k\\n, %%k\\n, %%k\\n") SPIN
                     EACH(ALL, "vmovdqu64 %%zmm\\n, 64*\\n(%0)")
                     EACH(EIGHT, "kmovq %%k\\n, 2048+64*\\n(%0)")
                     : : "r"(saved) : "rcx", "memory");
  else if (__builtin_cpu_supports("avx"))
    __asm__ volatile("vzeroall\n" SPIN EACH(SIXTEEN, "vmovdqu %%ymm\\n, 64*\\n(%0)")
                     : : "r"(saved) : "rcx", "memory");
  else
    __asm__ volatile(EACH(SIXTEEN, "pxor %%xmm\\n, %%xmm\\n") SPIN
                     EACH(SIXTEEN, "movdqu %%xmm\\n, 64*\\n(%0)")
                     : : "r"(saved) : "rcx", "memory");
  int found = 0;
  for (int n = 0; n < 40; n++)
    for (int bit = 0; bit < 512; bit++)
      if (saved[n][bit / 8] >> bit % 8 & 1)
        found += fprintf(stderr, " %s%d:%d", n < 32 ? "mm" : "k", n % 32, bit) > 0;
  return found;
}
#endif

/* Leaves a process in a session of its own, whose id goes in the file `orphans`. */
static void start_daemon(void) {
  pid_t daemon = fork();
  if (daemon == 0)
    for (setsid();;) pause();
  FILE *list = fopen("orphans", "a");
  fprintf(list, "%d\n%d\n", daemon, getpid());
  fclose(list);
}

#define IS(name) (strcmp(argv[1], name) == 0)

int main(int argc, char **argv) {
  pthread_t thread;
  if (argc != 2) return 2;
  if (IS("plain")) return sum(1);
  if (IS("voting")) return sum(3);
  if (IS("rewritten")) return watch_rewritten();
  if (IS("bytes")) return watch_bytes();
  if (IS("sparse")) return watch_sparse();
  if (IS("environment")) return watch((void *)getenv("FILLER"), strlen(getenv("FILLER")));
#ifdef __x86_64__
  if (IS("vectors")) return watch_vectors();
#endif
  if (IS("threads")) {
    pthread_create(&thread, NULL, spin, NULL);
    pthread_create(&thread, NULL, watch_and_exit, NULL);
    pthread_exit(NULL);
  }
  if (IS("hang")) start_daemon();
  int found = watch_table();
  if (found && IS("crash")) abort();
  if (found && IS("panic")) return fputs("\nthread 'main' panicked at a.rs:1:\nflip\n", stderr), 101;
  if (found && IS("101")) return 101;
  while (found && IS("hang")) pause();
  while (found && IS("babble")) fwrite((const void *)table, 1, sizeof table, stdout);
  return found;
}

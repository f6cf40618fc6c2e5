/* Stands in for failing hardware, by sending the kernel's signal. Valgrind cannot deliver that one.
 * Define _GNU_SOURCE before any #include. */
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

static inline int report_lost_page(void *address, int code) {
  siginfo_t info = {.si_signo = SIGBUS, .si_code = code};
  info.si_addr = address;
  info.si_addr_lsb = (short)__builtin_ctzl((unsigned long)sysconf(_SC_PAGESIZE));
  return (int)syscall(SYS_rt_tgsigqueueinfo, getpid(), gettid(), SIGBUS, &info);
}

/* Sends this thread the signal with which Linux reports that the page at `address` is lost. */
static inline int lose_page(void *address) { return report_lost_page(address, BUS_MCEERR_AO); }

/* The same for a page that the thread has just used. It is fatal unless the page is replaced. */
static inline int use_lost_page(void *address) { return report_lost_page(address, BUS_MCEERR_AR); }

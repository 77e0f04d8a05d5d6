#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstddef>
#include <system_error>
#include <vector>

#include "sandbox.h"

namespace lobatto::internal
{
  namespace
  {
    /// Every system call fails but those for memory, time, threads and reading files.
    void
    restrict_system_calls()
    {
      const auto load = [](const std::size_t offset) {
        return sock_filter{BPF_LD | BPF_W | BPF_ABS, 0, 0, static_cast<unsigned int>(offset)};
      };
      const sock_filter allow = {BPF_RET | BPF_K, 0, 0, SECCOMP_RET_ALLOW};
      const sock_filter deny  = {BPF_RET | BPF_K, 0, 0, SECCOMP_RET_ERRNO | ENOSYS};

      std::vector<sock_filter> program = {load(offsetof(seccomp_data, nr))};
      for (const unsigned int call : {
#ifdef SYS_stat
             SYS_stat,
             SYS_lstat,
             SYS_access,
             SYS_time,
#endif
#ifdef __SANITIZE_ADDRESS__
             // The sanitizers probe memory through a pipe.
             SYS_pipe2,
             SYS_sigaltstack,
#endif
             SYS_read,
             SYS_pread64,
             SYS_write,
             SYS_writev,
             SYS_lseek,
             SYS_close,
             SYS_fstat,
             SYS_newfstatat,
             SYS_faccessat,
             SYS_getcwd,
             SYS_memfd_create,
             SYS_brk,
             SYS_mmap,
             SYS_munmap,
             SYS_mremap,
             SYS_mprotect,
             SYS_madvise,
             SYS_futex,
             SYS_sched_yield,
             SYS_sched_getaffinity,
             SYS_set_robust_list,
             SYS_rseq,
             SYS_rt_sigaction,
             SYS_rt_sigprocmask,
             SYS_rt_sigreturn,
             SYS_clock_gettime,
             SYS_gettimeofday,
             SYS_times,
             SYS_getrusage,
             SYS_sysinfo,
             SYS_uname,
             SYS_getpid,
             SYS_gettid,
             SYS_getuid,
             SYS_getrandom,
             SYS_exit,
             SYS_exit_group})
        program.insert(program.end(), {{BPF_JMP | BPF_JEQ | BPF_K, 0, 1, call}, allow});

      // Threads but no processes, and files for reading only.
      program.insert(program.end(),
                     {{BPF_JMP | BPF_JEQ | BPF_K, 0, 4, SYS_clone},
                      load(offsetof(seccomp_data, args[0])),
                      {BPF_JMP | BPF_JSET | BPF_K, 0, 1, CLONE_THREAD},
                      allow,
                      deny,
                      {BPF_JMP | BPF_JEQ | BPF_K, 0, 3, SYS_openat},
                      load(offsetof(seccomp_data, args[2])),
                      {BPF_JMP | BPF_JSET | BPF_K, 1, 0, O_WRONLY | O_RDWR | O_CREAT | O_TRUNC},
                      allow,
                      deny});
      const sock_fprog filter = {static_cast<unsigned short>(program.size()), program.data()};
      prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
      prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter);
    }

    [[noreturn]] void
    be_the_child(const std::function<std::string()> &work, const rlim_t seconds, const int output)
    {
      prctl(PR_SET_PDEATHSIG, SIGKILL);
      const int nothing = open("/dev/null", O_RDWR);
      for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
        dup2(nothing, stream);
      for (const int number : {SIGSEGV, SIGABRT, SIGBUS, SIGFPE})
        std::signal(number, [](int) { _exit(1); });
      const rlimit time = {seconds, seconds};
      setrlimit(RLIMIT_CPU, &time);
      restrict_system_calls();
      try
        {
          const std::string result = work();
          for (std::size_t done = 0; done < result.size();)
            if (const ssize_t n = write(output, result.data() + done, result.size() - done); n > 0)
              done += n;
            else if (errno != EINTR)
              _exit(1);
          _exit(0);
        }
      catch (...)
        {
          _exit(1);
        }
    }
  } // namespace

  std::optional<std::string>
  run_sandboxed(const std::function<std::string()> &work, const unsigned int seconds)
  {
    std::array<int, 2> ends  = {};
    const pid_t        child = pipe(ends.data()) == 0 ? fork() : -1;
    if (child < 0)
      throw std::system_error(errno, std::generic_category(), "cannot start a process");
    if (child == 0)
      be_the_child(work, seconds, ends[1]);
    close(ends[1]);

    std::string               result;
    std::array<char, 1 << 16> buffer = {};
    for (ssize_t n = 1; n > 0 || (n < 0 && errno == EINTR);)
      {
        n = read(ends[0], buffer.data(), buffer.size());
        result.append(buffer.data(), std::max<ssize_t>(n, 0));
      }
    close(ends[0]);
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
      ;
    if (status != 0 || result.empty())
      return {};
    return result;
  }
} // namespace lobatto::internal

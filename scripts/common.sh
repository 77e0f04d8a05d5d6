# shellcheck shell=bash
# What the scripts share. Messages go to standard error, so that standard output is the program's.

root=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
build_dir=${LOBATTO_BUILD_DIR:-$root/build}

# install_packages GROUP...: installs what is missing of these groups of scripts/packages.
install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian: install the equivalents of $root/scripts/packages yourself." >&2
    return
  fi

  local group packages package installed missing=()
  installed=$(dpkg-query --show --showformat='${db:Status-Status} ${Package}\n')
  while read -r group packages; do
    [[ " $* " == *" $group "* ]] || continue
    for package in $packages; do
      grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
    done
  done <"$root/scripts/packages"
  ((${#missing[@]})) || return 0

  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300
    -o Acquire::Retries=3 -o Dpkg::Use-Pty=0)
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing and there is no sudo. As root, run:" >&2
      echo "  apt-get update && apt-get install --no-install-recommends ${missing[*]}" >&2
      return 1
    fi
    apt=(sudo "${apt[@]}")
  fi
  echo "Installing Debian packages: ${missing[*]}" >&2
  # One unreachable source fails the update, although the others may have all that is needed.
  "${apt[@]}" update >&2 </dev/null || echo "apt-get update failed; trying the lists at hand." >&2
  "${apt[@]}" install --yes --no-install-recommends "${missing[@]}" >&2 </dev/null
}

# Prints how many compilers may run at once: one a core, and 2 GB each for deal.II's headers.
# A container's limits count.
job_count() {
  if [[ -n ${LOBATTO_JOBS:-} ]]; then
    echo "$LOBATTO_JOBS"
    return
  fi
  local cores bytes limit period file
  cores=$(env -u OMP_NUM_THREADS -u OMP_THREAD_LIMIT nproc)
  if [[ -r /sys/fs/cgroup/cpu.max ]] && read -r limit period </sys/fs/cgroup/cpu.max &&
    [[ $limit != max ]] && ((limit < cores * period)); then
    cores=$(((limit + period - 1) / period))
  fi
  bytes=$((1024 * $(awk '/^MemAvailable:/ { print $2 }' /proc/meminfo)))
  for file in /sys/fs/cgroup/memory.max /sys/fs/cgroup/memory/memory.limit_in_bytes; do
    if [[ -r $file ]] && read -r limit <"$file" && [[ $limit != max ]] && ((limit < bytes)); then
      bytes=$limit
    fi
  done
  local jobs=$((bytes / 2000000000))
  echo $((jobs < 1 ? 1 : jobs < cores ? jobs : cores))
}

# configure programs|tests: prepares the build folder. The tests need packages of their own, so they stay
# off until something asks for them.
configure() {
  local options=()
  if [[ $1 == tests ]]; then
    grep -qsx 'LOBATTO_BUILD_TESTS:BOOL=ON' "$build_dir/CMakeCache.txt" ||
      options=(-DLOBATTO_BUILD_TESTS=ON)
  elif [[ ! -f $build_dir/build.ninja ]]; then
    options=(-DLOBATTO_BUILD_TESTS=OFF)
  fi
  if [[ ! -f $build_dir/build.ninja ]] || ((${#options[@]})); then
    echo "Configuring $build_dir" >&2
    cmake -S "$root" -B "$build_dir" -G Ninja --log-level=WARNING "${options[@]}" >&2
  fi
}

# build TARGET...: silent if there is nothing to do.
build() {
  # Ranks that mpirun starts together must not build into the same folder at once.
  flock "$build_dir" ninja -C "$build_dir" -j "$(job_count)" "$@" </dev/null |
    sed -u -e '/^ninja: \(Entering directory\|no work to do\)/d' -e '/Re-checking globbed/d' >&2
}

//! The memory that this process can still take, on Linux.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use procfs_core::process::MountInfo;
use procfs_core::{FromRead, Meminfo, ProcessCGroups};

/// How one version of control groups names its limits, and the memory that cannot be reclaimed.
struct Version {
    limits: &'static [&'static str],
    held: [&'static str; 2],
}

const V1: Version =
    Version { limits: &["memory.limit_in_bytes"], held: ["total_rss", "total_shmem"] };
const V2: Version = Version { limits: &["memory.max", "memory.high"], held: ["anon", "shmem"] };

/// What is available now, within the limits of the process's job, service or container.
pub(super) fn free_bytes() -> Option<usize> {
    const PROC: &str = "/proc";
    static MOUNTS: LazyLock<Vec<Mount>> = LazyLock::new(|| mounts(PROC.as_ref()));
    free_under(PROC.as_ref(), &MOUNTS).map(|bytes| bytes.try_into().unwrap_or(usize::MAX))
}

/// Where the groups below `root` appear as folders.
struct Mount {
    is_unified: bool,
    root: String,
    folder: PathBuf,
}

/// The mounts that can limit memory. Another mount's name need not be UTF-8.
fn mounts(proc: &Path) -> Vec<Mount> {
    let table = fs::read(proc.join("self/mountinfo")).unwrap_or_default();
    let mount = |line: &str| {
        let MountInfo { fs_type, super_options, root, mount_point, .. } =
            MountInfo::from_line(line).ok()?;
        let is_unified = fs_type == "cgroup2";
        let limits = is_unified || (fs_type == "cgroup" && super_options.contains_key("memory"));
        limits.then_some(Mount { is_unified, root, folder: mount_point })
    };
    String::from_utf8_lossy(&table).lines().filter_map(mount).collect()
}

fn free_under(proc: &Path, mounts: &[Mount]) -> Option<u64> {
    let machine = Meminfo::from_file(proc.join("meminfo")).ok().and_then(|it| it.mem_available);
    let mut free = Vec::from_iter(machine);
    for group in ProcessCGroups::from_file(proc.join("self/cgroup")).into_iter().flatten() {
        let (is_unified, version) = match group.hierarchy {
            0 => (true, V2),
            _ if group.controllers.iter().any(|it| it == "memory") => (false, V1),
            _ => continue,
        };
        for mount in mounts.iter().filter(|mount| mount.is_unified == is_unified) {
            let Ok(own) = Path::new(&group.pathname).strip_prefix(&mount.root) else { continue };
            // A limit on any group above holds too, and Slurm sets it there.
            free.extend(own.ancestors().filter_map(|it| version.room(&mount.folder.join(it))));
        }
    }
    free.into_iter().min()
}

impl Version {
    /// What is left of the limit of the group in `folder`, if it has one.
    fn room(&self, folder: &Path) -> Option<u64> {
        /// Version 1 writes no limit as a number near 2⁶³.
        const UNLIMITED: u64 = 1 << 62;
        let read = |name: &str| fs::read_to_string(folder.join(name)).ok();
        let limits = self.limits.iter().filter_map(|name| read(name)?.trim().parse::<u64>().ok());
        let limit = limits.min().filter(|&limit| limit < UNLIMITED)?;
        let counts = read("memory.stat").unwrap_or_default();
        let counts = counts.lines().filter_map(|line| line.split_once(' '));
        let held = counts.filter(|(name, _)| self.held.contains(name));
        Some(limit.saturating_sub(held.filter_map(|(_, bytes)| bytes.parse::<u64>().ok()).sum()))
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    /// What is free for a process in `groups`, with the `files` below a mount of `root` of this `kind`.
    fn free(groups: &str, (root, kind): (&str, &str), files: &[(&str, &str)]) -> Option<u64> {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        };
        let mount_point = folder.path().join("groups");
        write("meminfo", &fs::read_to_string("/proc/meminfo").unwrap());
        write("self/cgroup", groups);
        write("self/mountinfo", &format!("9 8 0:7 {root} {} rw - {kind}\n", mount_point.display()));
        files.iter().for_each(|(name, text)| write(&format!("groups/{name}"), text));
        free_under(folder.path(), &mounts(folder.path()))
    }

    const UNIFIED: (&str, &str) = ("/", "cgroup2 cgroup2 rw");
    const LEGACY: &str = "cgroup cgroup rw,memory";

    #[test]
    fn the_tightest_group_above_the_process_decides_and_cached_files_are_free() {
        let slurm = [
            ("job/step/task/memory.max", "max\n"),
            ("job/step/memory.max", "8000\n"),
            ("job/step/memory.stat", "anon 1000\n"),
            ("job/memory.max", "9000\n"),
            ("job/memory.stat", "anon 3000\nfile 5500\nshmem 500\nanon_thp 2000\n"),
            ("other/memory.max", "10\n"),
        ];
        assert_eq!(free("0::/job/step/task\n", UNIFIED, &slurm), Some(5500));
        let service = [("a.service/memory.max", "max\n"), ("a.service/memory.high", "700\n")];
        assert_eq!(free("0::/a.service\n", UNIFIED, &service), Some(700));
        assert_eq!(free("0::/\n", UNIFIED, &[("memory.max", "600\n")]), Some(600));
    }

    #[test]
    fn version_1_is_read_on_a_host_and_in_a_container() {
        let groups = "5:cpu:/other\n4:memory:/jobs/7\n0::/\n";
        let host = [
            ("memory.limit_in_bytes", "9223372036854771712\n"),
            ("jobs/7/memory.limit_in_bytes", "4000\n"),
            ("jobs/7/memory.stat", "rss 10\ntotal_cache 2000\ntotal_rss 1000\n"),
            ("other/memory.limit_in_bytes", "10\n"),
        ];
        assert_eq!(free(groups, ("/", LEGACY), &host), Some(3000));
        let container = [("memory.limit_in_bytes", "4000\n")];
        assert_eq!(free(groups, ("/jobs/7", LEGACY), &container), Some(4000));
    }

    #[test]
    fn with_no_limit_it_is_what_the_machine_has() {
        let total = Meminfo::from_file("/proc/meminfo").unwrap().mem_total;
        let unlimited = free("0::/\n", UNIFIED, &[("memory.max", "max\n")]).unwrap();
        for free in [unlimited, free_bytes().unwrap() as u64] {
            assert!((1 << 20..=total).contains(&free), "{free}");
        }
    }
}

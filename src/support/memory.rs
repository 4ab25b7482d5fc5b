//! How much memory the system lets this process use.
//!
//! Containers, systemd and Slurm limit memory by a control group, and the kernel kills a process
//! that passes the limit. So no default may plan on more.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

/// The bytes that the engines may hold together. A quarter of a control group's limit is left for
/// code, stacks and the allocator's waste.
pub fn usable_memory() -> usize {
    static USABLE: LazyLock<usize> = LazyLock::new(|| {
        let membership = read_to_string("/proc/self/cgroup").unwrap_or_default();
        let limit = cgroup_limit(&membership, Path::new("/sys/fs/cgroup"));
        limit.map_or(usize::MAX, |bytes| bytes / 4 * 3)
    });
    *USABLE
}

/// The least limit of the groups that `membership` lists and of those above them, in either version
/// of the interface. A group with no limit has `max` in its file.
fn cgroup_limit(membership: &str, mount: &Path) -> Option<usize> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        let texts = groups.filter_map(|group| read_to_string(root.join(group).join(file)).ok());
        texts.filter_map(|text| text.trim().parse().ok()).min()
    };
    membership.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_limit_of_a_group_and_its_parents_counts() {
        let mount = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("jobs/memory.max", "3000\n"),
            ("jobs/ours/memory.max", "max\n"),
            ("jobs/small/memory.max", "1000\n"),
            ("memory/memory.limit_in_bytes", "2000\n"),
        ] {
            let path = mount.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let limit = |membership| cgroup_limit(membership, mount.path());
        assert_eq!(limit("0::/jobs/ours\n"), Some(3000));
        assert_eq!(limit("0::/jobs/small\n"), Some(1000));
        assert_eq!(limit("5:cpu:/jobs\n4:memory:/docker/a1\n"), Some(2000));
        assert_eq!(limit("0::/\n"), None);
    }
}

//! What Linux says of this process's memory. Other systems have none of these files, and so no budget.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

/// One kind of memory that can run out, in bytes.
pub struct Gauge {
    pub used: u64,
    pub limit: u64,
}

pub struct Usage {
    pub address_space: u64,
    pub gauges: Vec<Gauge>,
}

/// The limits that are set before a process starts.
struct Limits {
    /// `ulimit -v`
    address_space: Option<u64>,
    /// `ulimit -d`
    data: Option<u64>,
    /// The limit of a container or a service.
    control_group: Option<u64>,
}

static LIMITS: LazyLock<Limits> = LazyLock::new(|| {
    let limits = read_to_string("/proc/self/limits").unwrap_or_default();
    Limits {
        address_space: number_after(&limits, "Max address space"),
        data: number_after(&limits, "Max data size"),
        control_group: control_group_limit(),
    }
});

pub fn usage() -> Option<Usage> {
    let status = read_to_string("/proc/self/status").ok()?;
    let address_space = kilobytes_after(&status, "VmSize:")?;
    let data = kilobytes_after(&status, "VmData:")?;
    let resident = kilobytes_after(&status, "VmRSS:")?;
    let physical = free_on_machine().map(|free| resident + free);

    let mut gauges = Vec::new();
    for (used, limit) in [
        (address_space, LIMITS.address_space),
        (data, LIMITS.data),
        (resident, LIMITS.control_group),
        (resident, physical),
    ] {
        if let Some(limit) = limit {
            gauges.push(Gauge { used, limit });
        }
    }
    Some(Usage { address_space, gauges })
}

fn free_on_machine() -> Option<u64> {
    let figures = read_to_string("/proc/meminfo").ok()?;
    Some(kilobytes_after(&figures, "MemAvailable:")? + kilobytes_after(&figures, "SwapFree:").unwrap_or(0))
}

/// The lowest limit on this process's control group or one above it, in either version of the interface.
fn control_group_limit() -> Option<u64> {
    let memberships = read_to_string("/proc/self/cgroup").ok()?;
    let mut limits = Vec::new();
    for membership in memberships.lines() {
        let fields: Vec<&str> = membership.splitn(3, ':').collect();
        let (root, file, group) = match fields[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        for ancestor in Path::new(group.trim_start_matches('/')).ancestors() {
            let text = read_to_string(Path::new(root).join(ancestor).join(file)).unwrap_or_default();
            limits.extend(text.trim().parse::<u64>().ok());
        }
    }
    limits.into_iter().min()
}

/// The number on the line that starts with `label`. `unlimited` is no number.
fn number_after(text: &str, label: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

fn kilobytes_after(text: &str, label: &str) -> Option<u64> {
    Some(number_after(text, label)? << 10)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_soft_limit() {
        let limits = "Max data size     unlimited  unlimited  bytes\nMax address space 4096 8192 bytes\n";
        assert_eq!(number_after(limits, "Max address space"), Some(4096));
        assert_eq!(number_after(limits, "Max data size"), None);
    }
}

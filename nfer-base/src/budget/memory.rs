//! Asks the system how much memory the process may use.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

const MOST_BY_DEFAULT: u64 = 4 << 30;

/// Half of the least of the machine's memory, the limits of control groups and the
/// [`address_space`], and at most 4 GiB.
pub(super) fn default_memory_limit() -> usize {
    let mut limits = vec![address_space()];
    if let Ok(mut system) = System::new() {
        system.refresh_memory();
        limits.push(Some(system.total_memory()));
        limits.push(system.cgroup_limits().map(|group| group.total_memory));
        limits.push(own_cgroup(&mut system));
    }
    let allowed = limits.into_iter().flatten().filter(|&bytes| bytes > 0).min();
    let bytes = allowed.map_or(MOST_BY_DEFAULT, |bytes| (bytes / 2).min(MOST_BY_DEFAULT));
    usize::try_from(bytes).unwrap_or(usize::MAX / 4)
}

/// The limit on the group that this process is in, as systemd's `MemoryMax` sets one.
fn own_cgroup(system: &mut System) -> Option<u64> {
    let own = sysinfo::get_current_pid().ok()?;
    let only_own = ProcessesToUpdate::Some(&[own]);
    system.refresh_processes_specifics(
        only_own,
        false,
        ProcessRefreshKind::nothing().without_tasks(),
    );
    Some(system.process(own)?.cgroup_limits()?.total_memory)
}

/// Half of `ulimit -v`, since allocators reserve much more than they use.
#[cfg(unix)]
pub fn address_space() -> Option<u64> {
    let (soft, _) = rlimit::Resource::AS.get().ok()?;
    (soft != rlimit::INFINITY).then_some(soft / 2)
}

/// There is no such limit on this system.
#[cfg(not(unix))]
pub fn address_space() -> Option<u64> {
    None
}

//! The memory that a solve may take by default.

use sysinfo::System;

/// The rest is for what is not counted: the allocator's slack, the report, and other programs.
const SHARE: f64 = 0.6;

/// Where the system does not say.
const FALLBACK_BYTES: u64 = 2 << 30;

/// A share of what is free, within the limits of the process and of its container.
pub fn default_limit() -> u64 {
    let mut system = System::new();
    system.refresh_memory();
    let free = Some(system.available_memory()).filter(|&bytes| bytes > 0).unwrap_or(FALLBACK_BYTES);
    let limits = [system.cgroup_limits().map(|limits| limits.total_memory), address_space()];
    (SHARE * limits.into_iter().flatten().fold(free, u64::min) as f64) as u64
}

#[cfg(unix)]
fn address_space() -> Option<u64> {
    rlimit::Resource::AS.get_soft().ok()
}

#[cfg(not(unix))]
fn address_space() -> Option<u64> {
    None
}

//! Memory: the budget for records and tables, and a limit on the whole process.
//!
//! The default budget is a share of what the machine, or the process's cgroup, allows.

use std::path::Path;

const SHARE: u64 = 4;
/// Assumed where the system does not say.
const ASSUMED: u64 = 8 << 30;

/// A budget is not cut below this. The model's own cost tables would no longer fit, and without them
/// a proof of seconds may never come.
const LEAST_BUDGET: usize = 96 << 20;

/// The most that the process may hold. Only Linux says how much it does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    bytes: usize,
    /// What the records and tables of one search may take of that.
    pub budget: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pressure {
    Low,
    /// There may be no room for one more search.
    High,
    Full,
}

impl Limit {
    /// For a process that has read its model. One that already holds most of the bytes gets more.
    pub fn new(bytes: usize) -> Self {
        Self::beside(bytes, resident().unwrap_or(0))
    }

    fn beside(asked: usize, model: usize) -> Self {
        // Compiling takes about as much as the model. Whole quarters keep the plan from changing
        // with a few pages more or less.
        let quarter = (asked / 4).max(1);
        let left = quarter * 3_usize.saturating_sub((2 * model + quarter / 2) / quarter).max(1);
        Self { bytes: asked.max(2 * model + quarter), budget: left.max(asked.min(LEAST_BUDGET)) }
    }

    pub(super) fn pressure(&self) -> Pressure {
        let judge = || match resident().unwrap_or(0) {
            bytes if bytes > self.bytes / 16 * 15 => Pressure::Full,
            bytes if bytes > self.bytes / 4 * 3 => Pressure::High,
            _ => Pressure::Low,
        };
        match judge() {
            Pressure::Full => {
                give_back_free_pages();
                judge()
            }
            less => less,
        }
    }
}

fn resident() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(kilobytes.split_whitespace().next()?.parse::<usize>().ok()? << 10)
}

fn give_back_free_pages() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it releases only pages that hold no allocation.
    unsafe {
        libc::malloc_trim(0);
    }
}

pub(super) fn default_budget() -> usize {
    let read = |path: &Path| std::fs::read_to_string(path).ok();
    usize::try_from(allowed(&read).unwrap_or(ASSUMED) / SHARE).unwrap_or(usize::MAX)
}

/// The least of the physical memory, the address-space limit and every enclosing cgroup's limit.
fn allowed(read: &dyn Fn(&Path) -> Option<String>) -> Option<u64> {
    let field = |file: &str, name: &str| -> Option<u64> {
        let text = read(Path::new(file))?;
        text.lines()
            .find_map(|line| line.strip_prefix(name))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    let mut limits = vec![
        field("/proc/meminfo", "MemTotal:").map(|kilobytes| kilobytes * 1024),
        field("/proc/self/limits", "Max address space"),
    ];
    for line in read(Path::new("/proc/self/cgroup")).unwrap_or_default().lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let limit = read(&Path::new(root).join(group).join(file));
            limits.push(limit.and_then(|text| text.trim().parse().ok()));
        }
    }
    limits.into_iter().flatten().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allowed_with(files: &[(&str, &str)]) -> Option<u64> {
        allowed(&|path| {
            files.iter().find(|file| Path::new(file.0) == path).map(|file| file.1.into())
        })
    }

    #[test]
    fn a_larger_model_leaves_less_for_tables_but_a_small_budget_stays_whole() {
        let budget =
            |asked: usize, model: usize| Limit::beside(asked << 20, model << 20).budget >> 20;
        assert_eq!([10, 100, 200, 2000].map(|model| budget(800, model)), [600, 400, 200, 200]);
        assert_eq!([1, 64, 96, 97, 200].map(|asked| budget(asked, 10)), [1, 64, 96, 96, 150]);
    }

    #[test]
    fn the_tightest_enclosing_limit_counts() {
        let machine = ("/proc/meminfo", "MemTotal:  1000 kB\nMemFree: 1 kB\n");
        assert_eq!(allowed_with(&[]), None);
        assert_eq!(allowed_with(&[machine]), Some(1_024_000));
        let v2 = [
            machine,
            ("/proc/self/cgroup", "0::/job/step\n"),
            ("/sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/job/memory.max", "5000\n"),
        ];
        assert_eq!(allowed_with(&v2), Some(5000));
        let v1 = [
            machine,
            ("/proc/self/cgroup", "5:cpu:/other\n4:memory:/job\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n"),
        ];
        assert_eq!(allowed_with(&v1), Some(7000));
        assert_eq!(
            allowed_with(&[machine, ("/proc/self/limits", "Max address space 900 900 bytes")]),
            Some(900)
        );
    }
}
